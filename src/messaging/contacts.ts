import type { Person } from "../graph/webhook-events.js";
import {
  type Alias,
  absorbContact,
  aliasesOf,
  type Contact,
  confirmAlias,
  dateAlias,
  deleteAlias,
  insertAlias,
  lockByAlias,
  saveContact,
} from "../store/contacts.js";
import { type Conversation, conversationsOf, lockConversation, saveConversation } from "../store/conversations.js";
import type { Transaction } from "../store/database.js";
import { personKey } from "../utils/address.js";
import { DAY } from "../utils/clock.js";
import { newId } from "../utils/ids.js";

/** The printed form of each id that Meta gave for a person. */
export function addressesOf(person: Person): string[] {
  return [person.waId && `+${person.waId}`, person.userId, person.parentUserId].filter(
    (address): address is string => !!address,
  );
}

export function isRetired(alias: Alias): boolean {
  return alias.retired_at > alias.adopted_at;
}

/** The contact behind an address that a caller typed, created if need be, and locked. */
export async function contactAt(tx: Transaction, address: string, now: number): Promise<Contact & Alias> {
  const known = await lockByAlias(tx, personKey(address));
  if (known) return known;
  const contact = blankContact(address, now);
  const alias = newAlias(address, contact.id, 0);
  await insertAlias(tx, alias);
  await saveContact(tx, contact);
  return { ...contact, ...alias };
}

/** Meta says that these addresses are one person. Merges the contacts that hold them, and locks the result. */
export async function linkAddresses(tx: Transaction, addresses: readonly string[], now: number): Promise<Contact> {
  const contacts = new Map<string, Contact>();
  const missing = new Map<string, string>();
  let respelt = false;
  for (const address of addresses) {
    const alias = personKey(address);
    const known = await lockByAlias(tx, alias);
    if (!known) {
      if (!missing.has(alias)) missing.set(alias, address);
      continue;
    }
    contacts.set(known.id, known);
    // When Meta uses two spellings, the choice must not depend on which came first.
    if (!known.confirmed || address < known.spelling) {
      await confirmAlias(tx, alias, address);
      respelt = true;
    }
  }
  const [first = blankContact("", now), ...others] = contacts.values();
  if (missing.size === 0 && others.length === 0 && !respelt) return first;

  let contact = first;
  for (const other of others) contact = await merge(tx, contact, other);
  for (const address of missing.values()) await insertAlias(tx, newAlias(address, contact.id, 1));
  return saveWithBestAddress(tx, contact);
}

/** The person has moved to a new number or user id. Their thread, window and opt-out move with them. */
export async function changeIdentity(
  tx: Transaction,
  change: { previous: readonly string[]; current: readonly string[]; at: number },
): Promise<void> {
  const contact = await linkAddresses(tx, [...change.previous, ...change.current], change.at);
  for (const address of change.previous) await dateAlias(tx, personKey(address), "retired_at", change.at);
  for (const address of change.current) await dateAlias(tx, personKey(address), "adopted_at", change.at);
  await saveWithBestAddress(tx, contact);
}

/** Carriers hand old numbers to new people. Whoever writes from one well after its owner left is somebody else. */
export async function releaseRecycledNumber(tx: Transaction, address: string, writtenAt: number): Promise<void> {
  const known = await lockByAlias(tx, personKey(address));
  if (known && isRetired(known) && known.address !== known.spelling && writtenAt > known.retired_at + DAY) {
    await deleteAlias(tx, known.alias);
  }
}

type Naming = Pick<Contact, "name" | "username" | "named_at">;

/** The latest name wins, and a tie goes by the text, so that the order of arrival plays no part. */
export function withName(contact: Contact, naming: Naming): Contact {
  if (naming.name === null && naming.username === null) return contact;
  const newer =
    naming.named_at === contact.named_at
      ? `${naming.name ?? ""} ${naming.username ?? ""}` > `${contact.name ?? ""} ${contact.username ?? ""}`
      : naming.named_at > contact.named_at;
  const [latest, earlier] = newer ? [naming, contact] : [contact, naming];
  return {
    ...contact,
    name: latest.name ?? earlier.name,
    username: latest.username ?? earlier.username,
    named_at: latest.named_at,
  };
}

/** The latest word wins, and in a tie the opt-out does. */
export function withPreference(contact: Contact, optedOut: boolean, at: number): Contact {
  if (at < contact.preference_at || (at === contact.preference_at && !optedOut)) return contact;
  return { ...contact, opted_out: Number(optedOut), preference_at: at };
}

function blankContact(address: string, now: number): Contact {
  const id = newId("con", now);
  return { id, address, name: null, username: null, named_at: 0, has_written: 0, opted_out: 0, preference_at: 0 };
}

function newAlias(address: string, contactId: string, confirmed: number): Alias {
  return {
    alias: personKey(address),
    contact_id: contactId,
    spelling: address,
    confirmed,
    adopted_at: 0,
    retired_at: 0,
  };
}

async function merge(tx: Transaction, kept: Contact, other: Contact): Promise<Contact> {
  for (const theirs of await conversationsOf(tx, other.id)) {
    await saveConversation(tx, mergeConversations(await lockConversation(tx, kept.id, theirs.number_id), theirs));
  }
  await absorbContact(tx, other.id, kept.id);
  const merged = withPreference(withName(kept, other), other.opted_out === 1, other.preference_at);
  return { ...merged, has_written: Math.max(kept.has_written, other.has_written) };
}

/** Each field marks the latest of something, so the merged one is the later of the two. */
function mergeConversations(kept: Conversation, other: Conversation): Conversation {
  const fields = Object.keys(kept) as (keyof Conversation)[];
  const later = Object.fromEntries(fields.map((field) => [field, (kept[field] > other[field] ? kept : other)[field]]));
  return { ...kept, ...later, contact_id: kept.contact_id };
}

/** One in use before one given up; then a phone number, a user id, a parent id. */
async function saveWithBestAddress(tx: Transaction, contact: Contact): Promise<Contact> {
  const rank = (alias: Alias): string => {
    const kind = alias.spelling.startsWith("+") ? 0 : alias.spelling.includes(".ENT.") ? 2 : 1;
    return `${Number(isRetired(alias))}${kind}${1 - alias.confirmed}${alias.spelling}`;
  };
  const best = (await aliasesOf(tx, contact.id)).reduce((a, b) => (rank(b) < rank(a) ? b : a));
  const saved = { ...contact, address: best.spelling };
  await saveContact(tx, saved);
  return saved;
}
