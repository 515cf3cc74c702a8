import { newId } from "../utils/ids.js";
import type { Reader, Sql, Transaction } from "./database.js";
import { joinerOf, Table } from "./tables.js";

export interface Contact {
  id: string;
  /** The alias that we print. */
  address: string;
  name: string | null;
  username: string | null;
  /** What the business calls them. It is shown in place of `name`, which is from their profile. */
  given_name: string | null;
  /** When each was reported. */
  name_at: number;
  username_at: number;
  has_written: number;
  opted_out: number;
  preference_at: number;
  /** 0 once their names, addresses or tags have changed, until the index of contacts has caught up. */
  indexed: number;
}

export interface Alias {
  /** The same for every spelling of one number. */
  alias: string;
  contact_id: string;
  spelling: string;
  /** 1 when the spelling came from Meta. */
  confirmed: number;
  /** When the person moved to this address, and when they left it; 0 for never. */
  adopted_at: number;
  retired_at: number;
  /** Of a number: the user id that came with it, and when Meta first showed it as theirs; 0 for not yet. */
  user_id: string | null;
  seen_at: number;
}

const CONTACTS = new Table<Contact>({
  name: "contacts",
  key: ["id"],
  columns: [
    "id",
    "address",
    "name",
    "username",
    "name_at",
    "username_at",
    "has_written",
    "opted_out",
    "preference_at",
    "given_name",
    "indexed",
  ],
});
const contactById = CONTACTS.lookup(["id"]);
const lockedContactById = CONTACTS.lookup(["id"], { locks: true });
export const lockAheadByAlias = CONTACTS.lockerVia("aliases", "alias", "contact_id");
export const lockAheadByMessageId = CONTACTS.lockerVia("messages", "id", "contact_id");

const ALIASES = new Table<Alias>({
  name: "aliases",
  key: ["alias"],
  columns: ["alias", "contact_id", "spelling", "confirmed", "adopted_at", "retired_at", "user_id", "seen_at"],
});
const aliasByKey = ALIASES.lookup(["alias"]);
export const aliasesOf: (sql: Reader, contactId: string) => Promise<Alias[]> = ALIASES.lookup(["contact_id"]);

const withAlias = joinerOf(CONTACTS, ALIASES);

export async function findAlias(sql: Reader, alias: string): Promise<Alias | undefined> {
  return (await aliasByKey(sql, alias))[0];
}

export async function findByAlias(sql: Reader, alias: string): Promise<(Contact & Alias) | undefined> {
  if (!sql.rows)
    return sql.get("SELECT * FROM aliases a JOIN contacts c ON c.id = a.contact_id WHERE a.alias = ?", [alias]);
  const found = await findAlias(sql, alias);
  const contact = found && (await findContact(sql, found.contact_id));
  return contact && withAlias(contact, found);
}

/**
 * Whoever changes a person's aliases, messages or conversations takes this lock first, so they go one at a time and
 * cannot deadlock over those rows. Undefined when the contact has been merged into another, or forgotten.
 */
export async function lockContact(tx: Transaction, id: string): Promise<Contact | undefined> {
  return (await lockedContactById(tx, id))[0];
}

/** Reads a row that is about to change, with its contact locked. */
export async function lockWithContact<Row extends { contact_id: string }>(
  tx: Transaction,
  read: () => Promise<Row | undefined>,
): Promise<Row | undefined> {
  let row = await read();
  // The contact can be merged into another during the wait for its lock, which shows in the next read.
  for (let locked: string | undefined; tx.forUpdate && row && row.contact_id !== locked; row = await read()) {
    locked = row.contact_id;
    await lockContact(tx, locked);
  }
  return row;
}

export async function lockByAlias(tx: Transaction, alias: string): Promise<(Contact & Alias) | undefined> {
  const found = await lockWithContact(tx, () => findAlias(tx, alias));
  const contact = found && (await lockContact(tx, found.contact_id));
  return contact && withAlias(contact, found);
}

export async function findContact(sql: Reader, id: string): Promise<Contact | undefined> {
  return (await contactById(sql, id))[0];
}

/** The id for a contact that is about to be made. Nothing is then looked for under it. */
export function newContactId(sql: Sql, now: number): string {
  const id = newId("con", now);
  sql.rows.markNew(id);
  return id;
}

export async function saveContact(sql: Sql, contact: Contact): Promise<void> {
  CONTACTS.save(sql, contact);
}

/** A plain insert: when two replicas meet one person at once, the loser's transaction runs again. */
export async function insertAlias(sql: Sql, alias: Alias): Promise<void> {
  ALIASES.insert(sql, alias);
}

export async function saveAlias(sql: Sql, alias: Alias): Promise<void> {
  ALIASES.save(sql, alias);
}
