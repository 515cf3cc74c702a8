import { Conditions, type Reader, type Sql } from "./database.js";
import { forgottenAt } from "./forgotten.js";
import { countRows } from "./statements.js";

/** An update that is not a message: templates, the account, groups, calls, and what could not be read. */
export interface StoredEvent {
  seq: number;
  /** A digest of the update, so that a repeat is stored once. */
  id: string;
  /** Meta's field, or `unreadable`. */
  field: string;
  event: string | null;
  account_id: string | null;
  number_id: string | null;
  subject: string | null;
  /** The person it concerns. */
  alias: string | null;
  at: number;
  /** Meta's own object, as JSON. */
  value: string;
}

/** Resolves to false for a repeat, also of one that was erased with a person. */
export async function insertEvent(sql: Sql, event: Omit<StoredEvent, "seq">): Promise<boolean> {
  if ((await forgottenAt(sql, event.id)) !== undefined) return false;
  const changed = await sql.run(
    `INSERT INTO events (id, field, event, account_id, number_id, subject, alias, at, value)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO NOTHING`,
    [
      event.id,
      event.field,
      event.event,
      event.account_id,
      event.number_id,
      event.subject,
      event.alias,
      event.at,
      event.value,
    ],
  );
  return changed > 0;
}

/** When a number changes hands at `at`, what came before goes to the `former` alias, and what was there comes back. */
export async function swapEventAliases(sql: Sql, number: string, former: string, at: number): Promise<void> {
  await sql.run(
    "UPDATE events SET alias = CASE WHEN alias = ? THEN ? ELSE ? END WHERE alias = ? OR (alias = ? AND at < ?)",
    [former, number, former, former, number, at],
  );
}

export interface EventFilter {
  fields: readonly string[];
  numberIds?: readonly string[];
  subject?: string;
  since?: number;
}

/** Newest first. */
export function listEvents(sql: Reader, filter: EventFilter, limit: number): Promise<StoredEvent[]> {
  const where = new Conditions()
    .oneOf("field", filter.fields)
    .optional("subject = ?", filter.subject)
    .optional("at >= ?", filter.since);
  if (filter.numberIds) where.oneOf("number_id", filter.numberIds);
  return sql.all(`SELECT * FROM events WHERE ${where} ORDER BY at DESC, seq DESC LIMIT ?`, [...where.values, limit]);
}

/** Changes whenever one of these fields gets an update, also one that arrives late. */
export function countEvents(sql: Reader, fields: readonly string[]): Promise<number> {
  const where = new Conditions().oneOf("field", fields);
  return countRows(sql, `FROM events WHERE ${where}`, where.values);
}
