import type { Reader, Sql, SqlValue, Transaction } from "./database.js";

export interface Contact {
  id: string;
  /** The alias that we print. */
  address: string;
  name: string | null;
  username: string | null;
  /** When each was reported. */
  name_at: number;
  username_at: number;
  has_written: number;
  opted_out: number;
  preference_at: number;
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
}

const BY_ALIAS = "SELECT * FROM aliases a JOIN contacts c ON c.id = a.contact_id WHERE a.alias = ?";

export function findByAlias(sql: Reader, alias: string): Promise<(Contact & Alias) | undefined> {
  return sql.get(BY_ALIAS, [alias]);
}

/**
 * Reads a row that is about to change, with its contact locked. Whoever changes a person's aliases, messages
 * or conversations takes that lock first, so they go one at a time and cannot deadlock over those rows.
 */
export function lockWithContact<Row extends { contact_id: string }>(
  tx: Transaction,
  select: string,
  values: readonly SqlValue[],
): Promise<Row | undefined> {
  return tx.forUpdate ? lockAndRead(tx, select, values) : tx.get(select, values);
}

async function lockAndRead<Row extends { contact_id: string }>(
  tx: Transaction,
  select: string,
  values: readonly SqlValue[],
): Promise<Row | undefined> {
  const lock = `SELECT id FROM contacts WHERE id = (SELECT contact_id FROM (${select}) AS found)${tx.forUpdate}`;
  // The contact can be merged into another during the wait for its lock, which shows in the second read.
  for (let sought: string | undefined; ; ) {
    const locked = await tx.get<{ id: string }>(lock, values);
    const row = await tx.get<Row>(select, values);
    if (!row || row.contact_id === (locked?.id ?? sought)) return row;
    sought = row.contact_id;
  }
}

export function lockByAlias(tx: Transaction, alias: string): Promise<(Contact & Alias) | undefined> {
  return lockWithContact(tx, BY_ALIAS, [alias]);
}

export function findContact(sql: Reader, id: string): Promise<Contact | undefined> {
  return sql.get("SELECT * FROM contacts WHERE id = ?", [id]);
}

export function aliasesOf(sql: Reader, contactId: string): Promise<Alias[]> {
  return sql.all("SELECT * FROM aliases WHERE contact_id = ?", [contactId]);
}

export async function saveContact(sql: Sql, contact: Contact): Promise<void> {
  await sql.run(
    `INSERT INTO contacts (id, address, name, username, name_at, username_at, has_written, opted_out, preference_at)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)
     ON CONFLICT (id) DO UPDATE SET address = excluded.address, name = excluded.name, username = excluded.username,
       name_at = excluded.name_at, username_at = excluded.username_at, has_written = excluded.has_written,
       opted_out = excluded.opted_out, preference_at = excluded.preference_at`,
    [
      contact.id,
      contact.address,
      contact.name,
      contact.username,
      contact.name_at,
      contact.username_at,
      contact.has_written,
      contact.opted_out,
      contact.preference_at,
    ],
  );
}

/** A plain insert: when two replicas meet one person at once, the loser's transaction runs again. */
export async function insertAlias(sql: Sql, alias: Alias): Promise<void> {
  await sql.run(
    "INSERT INTO aliases (alias, contact_id, spelling, confirmed, adopted_at, retired_at) VALUES (?, ?, ?, ?, ?, ?)",
    [alias.alias, alias.contact_id, alias.spelling, alias.confirmed, alias.adopted_at, alias.retired_at],
  );
}

export async function confirmAlias(sql: Sql, alias: string, spelling: string): Promise<void> {
  await sql.run("UPDATE aliases SET spelling = ?, confirmed = 1 WHERE alias = ?", [spelling, alias]);
}

export async function dateAlias(
  sql: Sql,
  alias: string,
  column: "adopted_at" | "retired_at",
  at: number,
): Promise<void> {
  await sql.run(`UPDATE aliases SET ${column} = ? WHERE alias = ? AND ${column} < ?`, [at, alias, at]);
}

export async function deleteAlias(sql: Sql, alias: string): Promise<void> {
  await sql.run("DELETE FROM aliases WHERE alias = ?", [alias]);
}

/** Hands a contact's aliases and messages to another, and removes it. */
export async function absorbContact(sql: Sql, fromId: string, intoId: string): Promise<void> {
  await sql.run("UPDATE aliases SET contact_id = ? WHERE contact_id = ?", [intoId, fromId]);
  await sql.run("UPDATE messages SET contact_id = ? WHERE contact_id = ?", [intoId, fromId]);
  await sql.run("UPDATE messages SET sender_id = ? WHERE sender_id = ?", [intoId, fromId]);
  await sql.run("DELETE FROM conversations WHERE contact_id = ?", [fromId]);
  await sql.run("DELETE FROM contacts WHERE id = ?", [fromId]);
}
