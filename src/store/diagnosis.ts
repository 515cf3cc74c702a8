import type { AuditRow } from "./audit.js";
import { Conditions, type Database, type Reader, type Sql } from "./database.js";
import { type Message, positionOf } from "./messages.js";
import { countRows } from "./statements.js";

export type FailedSend = Pick<Message, "number_id" | "contact_id" | "type" | "position" | "error" | "request_id">;

function sendsSince(numberIds: readonly string[], since: number): Conditions {
  return new Conditions()
    .add("position > ? AND direction = 'out' AND source = 'api'", positionOf(since, ""))
    .oneOf("number_id", numberIds);
}

/** Newest first. */
export function failedSends(
  sql: Reader,
  numberIds: readonly string[],
  since: number,
  limit: number,
): Promise<FailedSend[]> {
  const where = sendsSince(numberIds, since).add("status = 'failed'");
  return sql.all(
    `SELECT number_id, contact_id, type, position, error, request_id FROM messages WHERE ${where}
     ORDER BY position DESC LIMIT ?`,
    [...where.values, limit],
  );
}

/** The position of the latest send of this kind that Meta took and has not failed; "" for none. */
export async function latestGoodSend(
  sql: Reader,
  like: { numberId: string; contactId?: string; type?: string },
  since: number,
): Promise<string> {
  const where = sendsSince([like.numberId], since)
    .add("status IN ('accepted', 'sent', 'delivered', 'read', 'played')")
    .optional("contact_id = ?", like.contactId)
    .optional("type = ?", like.type);
  const select = `SELECT position FROM messages WHERE ${where} ORDER BY position DESC LIMIT 1`;
  return (await sql.get<{ position: string }>(select, where.values))?.position ?? "";
}

/** When the first send after `since` went that Meta took and has said no more about. */
export async function firstUnconfirmedSend(
  sql: Reader,
  numberIds: readonly string[],
  since: number,
): Promise<number | undefined> {
  const where = sendsSince(numberIds, since).add("status = 'accepted' AND at > ?", since);
  const select = `SELECT at FROM messages WHERE ${where} ORDER BY position LIMIT 1`;
  return (await sql.get<{ at: number }>(select, where.values))?.at;
}

/** Clients' failed calls that name a runbook, newest first. */
export function failedCalls(sql: Reader, since: number, limit: number): Promise<(AuditRow & { seq: number })[]> {
  return sql.all(
    `SELECT * FROM audit WHERE error_type IS NOT NULL AND at >= ? AND runbook IS NOT NULL
       AND actor NOT IN ('anonymous', 'operator') ORDER BY at DESC LIMIT ?`,
    [since, limit],
  );
}

/** For each action, the last audit row after `seq` in which it worked. */
export async function latestGoodCalls(sql: Reader, seq: number): Promise<Map<string, number>> {
  const rows = await sql.all<{ action: string; seq: number }>(
    "SELECT action, MAX(seq) AS seq FROM audit WHERE seq > ? AND outcome = 'ok' GROUP BY action",
    [seq],
  );
  return new Map(rows.map((row) => [row.action, row.seq]));
}

/** Sends in this status whose time came before `dueBy`. */
export function countDue(
  sql: Reader,
  status: "scheduled" | "sending" | "unknown",
  numberIds: readonly string[],
  dueBy: number,
): Promise<number> {
  const where = new Conditions().add("status = ? AND due_at <= ?", status, dueBy).oneOf("number_id", numberIds);
  return countRows(sql, `FROM messages WHERE ${where}`, where.values);
}

/** Changes whenever Meta has announced something, or has turned a call down. */
export async function newsMarker(sql: Reader, since: number): Promise<string> {
  const row = await sql.get<{ event: number | null; failure: number | null }>(
    `SELECT (SELECT MAX(seq) FROM events) AS event,
       (SELECT MAX(at) FROM audit WHERE error_type IS NOT NULL AND at >= ? AND outcome = 'failed') AS failure`,
    [since],
  );
  return `${row?.event}:${row?.failure}`;
}

/** For people to read. No rule may depend on it. */
export function engineName(sql: Reader): "SQLite" | "Postgres" {
  return sql.dialect === "sqlite" ? "SQLite" : "Postgres";
}

/** SQLite's first complaint about its own file, for which it reads every page. Postgres has no such check. */
export async function firstDamage(sql: Reader, depth: "quick" | "integrity"): Promise<string | undefined> {
  if (sql.dialect !== "sqlite") return undefined;
  const [verdict] = Object.values((await sql.get<Record<string, string>>(`PRAGMA ${depth}_check(1)`)) ?? {});
  return verdict === "ok" ? undefined : verdict;
}

/** Resolves to the number of people whom Meta had told us to leave alone for now. */
export function liftRecipientCoolDowns(sql: Sql, now: number): Promise<number> {
  return sql.run("UPDATE conversations SET held_until = 0 WHERE held_until > ?", [now]);
}

/** Whether two of our connections are served by one at the database, as under a pooler in transaction mode. */
export async function isPooledByTransaction(db: Database): Promise<boolean> {
  if (db.dialect !== "postgres") return false;
  const select = "SELECT pg_backend_pid() AS pid";
  const writing = await db.write((tx) => tx.get<{ pid: number }>(select), { volatile: true });
  return (await db.get<{ pid: number }>(select))?.pid === writing?.pid;
}
