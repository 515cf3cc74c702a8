import { confinedContactId, NOBODY } from "../access/confinement.js";
import { type Call, isLimitedToNumbers } from "../context/call.js";
import type { LoggedEvent } from "../store/changes.js";
import { findByAlias } from "../store/contacts.js";
import { EVENT_TYPES } from "./catalog.js";

/** What a client asked for, within what its key allows. */
export interface Interest {
  numberIds: readonly string[];
  /** The alias of the one person whom it asked about. */
  alias?: string;
}

/** An interest as it stands now: contacts are made, merged and forgotten while a subscription lasts. */
export interface Audience {
  numberIds: readonly string[];
  /** An event's person must be every one of these. */
  contactIds: readonly string[];
  wholeAccount: boolean;
}

export async function audienceOf(call: Pick<Call, "services" | "caller">, interest: Interest): Promise<Audience> {
  const { alias, numberIds } = interest;
  const asked = alias === undefined ? undefined : ((await findByAlias(call.services.db, alias))?.id ?? NOBODY);
  return {
    numberIds,
    contactIds: [asked, await confinedContactId(call)].filter((id) => id !== undefined),
    wholeAccount: !isLimitedToNumbers(call.caller),
  };
}

/** The one rule for what a client is told, by poll and by webhook. */
export function maySee(audience: Audience, event: Pick<LoggedEvent, "event" | "number_id" | "contact_id">): boolean {
  const { numberIds, contactIds, wholeAccount } = audience;
  if (event.number_id === "" ? !wholeAccount : !numberIds.includes(event.number_id)) return false;
  return contactIds.every((id) => EVENT_TYPES[event.event].about === "person" && id === event.contact_id);
}
