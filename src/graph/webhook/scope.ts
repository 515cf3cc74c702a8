/** What the parts of one change share: the number, the contacts and the list of events read so far. */
import { isParentId, isUserId } from "../../utils/address.js";
import { isRecord } from "../../utils/json.js";
import type { Person, UnreadableEvent, WebhookEvent } from "./events.js";
import { assertShallow, compact, type Fields, readFields, readId, readText, safeCopy } from "./values.js";

/** An id that `contacts` joins to more sets of ids than this says nothing of who is meant. */
const MAX_READINGS = 8;

export interface Sink {
  events: WebhookEvent[];
  numberId?: string;
}

export interface Scope extends Sink {
  field: string;
  accountId?: string;
  /** The business number as digits. */
  ownNumber?: string;
  /** The entry's time, for parts with none of their own. */
  at?: number;
  /** The change's `contacts`, under each of their ids. */
  contacts: Map<string, Person[]>;
}

function unreadable(raw: unknown, reason: string, numberId?: string): UnreadableEvent {
  return compact({ kind: "unreadable", numberId, reason, raw: safeCopy(raw) });
}

/** Reads one part. If that fails, the part is kept raw and its siblings are unaffected. */
export function readPart(sink: Sink, name: string, part: unknown, read: (part: Fields) => void): void {
  try {
    if (isRecord(part)) read(part);
    else sink.events.push(unreadable(part, `${name}: not an object`, sink.numberId));
  } catch (error) {
    sink.events.push(unreadable(part, `${name}: ${(error as Error).message}`, sink.numberId));
  }
}

/** Reads each part of a list that may be absent. */
export function readParts(sink: Sink, name: string, list: unknown, read: (part: Fields) => void): void {
  if (Array.isArray(list)) for (const part of list) readPart(sink, name, part, read);
  else if (list !== undefined && list !== null)
    sink.events.push(unreadable(list, `${name}: not a list`, sink.numberId));
}

/** Reads a list of innermost parts, each of which gives its events whole or not at all. */
export function readItems(
  scope: Scope,
  name: string,
  list: unknown,
  read: (item: Fields, scope: Scope) => WebhookEvent[],
): void {
  readParts(scope, name, list, (item) => {
    assertShallow(item);
    scope.events.push(...read(item, scope));
  });
}

export function requireNumberId(scope: Scope): string {
  if (scope.numberId === undefined) throw new Error("metadata.phone_number_id is missing");
  return scope.numberId;
}

/** Meta sometimes puts a user id where the phone number belongs. */
export function readIds(waId: unknown, userId: unknown, parentUserId: unknown): Person {
  const first = readId(waId, "the phone number")?.replace(/^\+/, "") || undefined;
  const kind = first === undefined || !isUserId(first) ? "waId" : isParentId(first) ? "parentUserId" : "userId";
  return compact({
    [kind]: first,
    ...compact({ userId: readId(userId, "the user id"), parentUserId: readId(parentUserId, "the parent user id") }),
  });
}

export function sender(item: Fields): Person {
  return readIds(item.from, item.from_user_id, item.from_parent_user_id);
}

export function recipient(item: Fields): Person {
  return readIds(item.to, item.to_user_id, item.to_parent_user_id);
}

export function hasId(person: Person): boolean {
  return (person.waId ?? person.userId ?? person.parentUserId) !== undefined;
}

export function addContact(scope: Scope, contact: Fields): void {
  const profile = readFields(contact.profile);
  const person = readIds(contact.wa_id, contact.user_id, contact.parent_user_id);
  Object.assign(person, compact({ name: readText(profile.name), username: readText(profile.username) }));
  for (const id of [person.waId, person.userId, person.parentUserId]) {
    if (id === undefined) continue;
    const known = scope.contacts.get(id) ?? [];
    const twin = known.findIndex((other) => hasSameIds(other, person));
    if (twin >= 0) known[twin] = { ...person, ...known[twin] };
    else if (known.length <= MAX_READINGS) known.push(person);
    scope.contacts.set(id, known);
  }
}

function hasSameIds(one: Person, other: Person): boolean {
  return one.waId === other.waId && one.userId === other.userId && one.parentUserId === other.parentUserId;
}

/** Completes a person from the contacts that share an id. Any contradiction adds nothing: it could merge two people. */
export function identify(scope: Scope, named: Person): Person | undefined {
  if (!hasId(named)) return undefined;
  let person = named;
  for (const id of [named.waId, named.userId, named.parentUserId]) {
    const readings = (id !== undefined && scope.contacts.get(id)) || [];
    if (readings.length > MAX_READINGS) continue;
    for (const contact of readings) {
      if (contradicts(contact, named)) continue;
      if (contradicts(contact, person)) return named;
      person = { ...contact, ...person };
    }
  }
  return person;
}

export function requirePerson(scope: Scope, named: Person): Person {
  const person = identify(scope, named);
  if (!person) throw new Error("names the person by neither phone number nor user id");
  return person;
}

function contradicts(one: Person, other: Person): boolean {
  return (
    differ(one.waId, other.waId) || differ(one.userId, other.userId) || differ(one.parentUserId, other.parentUserId)
  );
}

export function differ(one: string | undefined, other: string | undefined): boolean {
  return one !== undefined && other !== undefined && one !== other;
}
