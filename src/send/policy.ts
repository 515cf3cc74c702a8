import type { Call } from "../context/call.js";
import { clientOf, visibleNumbers } from "../context/call.js";
import { aliasesOf, type Contact } from "../store/contacts.js";
import type { Conversation } from "../store/conversations.js";
import { conversationsOf } from "../store/conversations.js";
import type { Reader } from "../store/database.js";
import { findKey } from "../store/keys.js";
import { isAllowed } from "../utils/allow-list.js";
import { failure } from "../utils/errors/failures.js";
import type { Settings } from "../utils/settings.js";
import type { Authority, Order } from "./order.js";

export function authorityOf(call: Pick<Call, "caller" | "services">): Authority {
  const { caller, services } = call;
  const visible = visibleNumbers(call);
  const numberIds = visible.length < services.settings.phoneNumberIds.length ? visible : undefined;
  return {
    caller: { id: clientOf(caller), sendsPerDay: caller.sendsPerDay, numberIds },
    allowLists: [services.settings.allowedRecipients, caller.allowedRecipients].filter((list) => list !== undefined),
  };
}

/**
 * For a send that has waited: its authority under the stricter of the settings that it was asked for under and
 * today's. Throws if its key has been revoked or has expired.
 */
export async function presentAuthority(
  sql: Reader,
  settings: Settings,
  { caller, allowLists }: Authority,
  now: number,
): Promise<Authority> {
  const key = await findKey(sql, caller.id);
  if (key?.revoked_at) throw failure("revoked_api_key", "The API key that asked for this send has been revoked.");
  if (key?.expires_at && key.expires_at <= now) {
    throw failure("expired_api_key", "The API key that asked for this send has expired.");
  }
  const caps = [caller.sendsPerDay, key?.sends_per_day ?? settings.sendsPerDay].filter((cap) => cap > 0);
  return {
    caller: { ...caller, sendsPerDay: caps.length > 0 ? Math.min(...caps) : 0 },
    allowLists: settings.allowedRecipients ? [...allowLists, settings.allowedRecipients] : allowLists,
  };
}

/** Every list must allow the person, under any of their aliases. */
export async function checkAllowed(
  sql: Reader,
  { allowLists: lists, caller }: Authority,
  contact: Contact,
): Promise<void> {
  if (lists.length === 0) return;
  const person = {
    addresses: (await aliasesOf(sql, contact.id)).map((alias) => alias.spelling),
    wroteFirst: contact.has_written === 1 && (await hasWrittenTo(sql, contact, caller.numberIds)),
  };
  if (lists.every((list) => isAllowed(list, person))) return;
  throw failure("recipient_not_allowed", "The operator's allow-list does not include this recipient.", { param: "to" });
}

async function hasWrittenTo(sql: Reader, contact: Contact, numberIds: readonly string[] | undefined): Promise<boolean> {
  if (!numberIds) return true;
  const conversations = await conversationsOf(sql, contact.id);
  return conversations.some(({ number_id, window_opened_at }) => numberIds.includes(number_id) && window_opened_at > 0);
}

export function checkConsent(order: Order, contact: Contact): void {
  if (!contact.opted_out || (order.category !== "MARKETING" && order.campaignId === undefined)) return;
  throw failure("recipient_opted_out", "This person has turned off marketing messages.", { param: "to" });
}

/** A contact is new until they have written, or a message of ours has gone out to them. */
export function needsApproval(settings: Settings, contact: Contact, conversation: Conversation): boolean {
  if (settings.approval !== "new-contacts") return settings.approval === "all";
  return !contact.has_written && conversation.sent_position === "";
}
