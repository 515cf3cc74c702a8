import type { AuditRow } from "./audit.js";
import { latestChangeSeq } from "./changes.js";
import { type Alias, aliasesOf, type Contact } from "./contacts.js";
import type { Counter } from "./counters.js";
import type { Reader, Sql } from "./database.js";
import type { ApiKey } from "./keys.js";
import type { Message } from "./messages.js";
import { type Preference, preferencesOf } from "./preferences.js";
import { insertSalvaged } from "./table-rules.js";

/** When the store last recorded a call. For a backup, about when it was taken. */
export async function lastAuditedAt(sql: Reader): Promise<number> {
  return (await sql.get<{ at: number | null }>("SELECT MAX(at) AS at FROM audit"))?.at ?? 0;
}

/** The same for a store and its backups, since retention spares the first row. */
export async function firstAuditedRequest(sql: Reader): Promise<string | undefined> {
  return (await sql.get<{ request_id: string }>("SELECT request_id FROM audit ORDER BY seq LIMIT 1"))?.request_id;
}

export function auditAfter(sql: Reader, at: number): Promise<AuditRow[]> {
  return sql.all("SELECT * FROM audit WHERE at > ? ORDER BY seq", [at]);
}

/** Format 1 kept a secret here, and its keys lack the later columns. */
export function everyKey(sql: Reader): Promise<ApiKey[]> {
  return sql.all("SELECT * FROM api_keys WHERE id <> 'signing'");
}

export async function replaceKey(sql: Sql, key: ApiKey): Promise<void> {
  await sql.run("DELETE FROM api_keys WHERE id = ?", [key.id]);
  await insertSalvaged(sql, "api_keys", [key]);
}

export type Chooser = Contact & { aliases: Alias[]; preferences: Preference[] };

/** Each person who has said what they think of marketing, with all their addresses, and when and how they said it. */
export async function everyChooser(sql: Reader): Promise<Chooser[]> {
  const people = await sql.all<Contact>("SELECT * FROM contacts WHERE preference_at > 0 OR opted_out = 1");
  const hasHistory = await sql.get("SELECT 1 FROM sqlite_master WHERE name = 'preferences'");
  const choosers: Chooser[] = [];
  for (const person of people) {
    const { id: contact_id, preference_at: at, opted_out } = person;
    const last: Preference = { contact_id, at, opted_out, how: "whatsapp", source: null };
    const preferences = hasHistory ? await preferencesOf(sql, contact_id) : [last];
    choosers.push({ ...person, aliases: await aliasesOf(sql, contact_id), preferences });
  }
  return choosers;
}

export function everyCounter(sql: Reader): Promise<(Counter & { name: string })[]> {
  return sql.all("SELECT name, ends_at, used FROM counters");
}

export function keyedSendsSince(sql: Reader, at: number): Promise<Message[]> {
  return sql.all("SELECT * FROM messages WHERE idempotency_key IS NOT NULL AND at >= ? ORDER BY seq", [at]);
}

/** Every send that is pending or not settled. */
export function openSends(sql: Reader): Promise<Message[]> {
  return sql.all("SELECT * FROM messages WHERE due_at IS NOT NULL ORDER BY seq");
}

/**
 * Moves the change log past every cursor that was given out since the backup, which would otherwise be refused
 * or, later, skip messages. No log grows by one row a millisecond, so the time is such a place.
 */
export async function skipChangeLog(sql: Sql, now: number): Promise<void> {
  const seq = Math.max((await latestChangeSeq(sql)) + 1, now);
  await sql.run(
    "INSERT INTO changes (seq, kind, message_id, number_id, contact_id, at) VALUES (?, 'updated', '', '', '', ?)",
    [seq, now],
  );
  if (sql.dialect === "postgres") await sql.get("SELECT setval(pg_get_serial_sequence('changes', 'seq'), ?)", [seq]);
}
