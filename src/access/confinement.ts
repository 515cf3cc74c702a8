/** A key with the scope `contacts:ADDRESS` reaches one person. To it, everybody else does not exist. */
import type { Call, Caller } from "../context/call.js";
import { findByAlias } from "../store/contacts.js";
import { personKey } from "../utils/address.js";
import { failure } from "../utils/errors/failures.js";

export const CONTACTS_SCOPE = "contacts:";
/** Matches no contact. */
export const NOBODY = "nobody";

export function confiningAddress(scopes: readonly string[]): string | undefined {
  return scopes.find((scope) => scope.startsWith(CONTACTS_SCOPE))?.slice(CONTACTS_SCOPE.length);
}

export function isConfined(caller: Caller): boolean {
  return caller.contactId !== undefined || confiningAddress(caller.scopes) !== undefined;
}

/** The only contact that the caller may see. Undefined when it may see everyone. */
export async function confinedContactId({
  caller,
  services,
}: Pick<Call, "caller" | "services">): Promise<string | undefined> {
  const address = confiningAddress(caller.scopes);
  if (caller.contactId !== undefined || address === undefined) return caller.contactId;
  return (await findByAlias(services.db, personKey(address)))?.id ?? NOBODY;
}

export async function maySee(call: Pick<Call, "caller" | "services">, contactId: string): Promise<boolean> {
  return ((await confinedContactId(call)) ?? contactId) === contactId;
}

/** The same whether or not there is such a person. */
export function noSuchContact(param: string): Error {
  return failure("resource_not_found", "There is no such contact.", {
    param,
    nextStep: "This key opens one conversation. Use the contact that its turn or list_conversations gives.",
  });
}
