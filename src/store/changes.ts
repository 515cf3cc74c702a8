import { HOUR } from "../utils/clock.js";
import { type Change, Conditions, type EventName, type Reader, type Sql } from "./database.js";
import { queuedThrough } from "./endpoints.js";
import { ASKS_FOR_REPLY } from "./messages.js";

export type LoggedChange = Change & { seq: number };
export type LoggedEvent = Omit<LoggedChange, "kind" | "event"> & { event: EventName };

/** How long the log keeps a status, or an update that is no event, at least. */
export const UPDATES_KEPT_MS = HOUR;
/** Bounds the work of one look for a rare event. */
const STRETCH = 5000;

export interface NewsFilter {
  numberIds: readonly string[];
  alias?: string;
  contactId?: string;
}

/** Of the change `c` and its message `m`. */
function newsOf({ numberIds, alias, contactId }: NewsFilter): Conditions {
  return new Conditions()
    .oneOf("c.number_id", numberIds)
    .optional("m.contact_id = (SELECT contact_id FROM aliases WHERE alias = ?)", alias)
    .optional("m.contact_id = ?", contactId);
}

export async function latestChangeSeq(sql: Reader): Promise<number> {
  const row = await sql.get<{ seq: number | null }>("SELECT MAX(seq) AS seq FROM changes");
  return row?.seq ?? 0;
}

export function changesAfter(sql: Reader, seq: number, limit: number): Promise<LoggedChange[]> {
  return sql.all("SELECT * FROM changes WHERE seq > ? ORDER BY seq LIMIT ?", [seq, limit]);
}

/** The next events of these names. `through` is how far the log was read, and `more` says that it goes on. */
export async function eventsAfter(
  sql: Reader,
  after: number,
  names: readonly EventName[],
  limit: number,
): Promise<{ events: LoggedEvent[]; through: number; more: boolean }> {
  const stretch = await sql.get<{ last: number | null; total: number }>(
    "SELECT MAX(seq) AS last, COUNT(*) AS total FROM (SELECT seq FROM changes WHERE seq > ? ORDER BY seq LIMIT ?) AS s",
    [after, STRETCH],
  );
  if (!stretch?.last) return { events: [], through: after, more: false };
  const where = new Conditions().add("seq > ? AND seq <= ?", after, stretch.last).oneOf("event", names);
  const select = `SELECT * FROM changes WHERE ${where} ORDER BY seq LIMIT ?`;
  const found = await sql.all<LoggedEvent>(select, [...where.values, limit + 1]);
  const events = found.slice(0, limit);
  if (found.length > limit) return { events, through: events.at(-1)?.seq ?? after, more: true };
  return { events, through: stretch.last, more: stretch.total === STRETCH };
}

/** Arrivals and failures in a range of the log. The contact is the message's present one, as contacts merge. */
export function newsBetween(
  sql: Reader,
  range: { after: number; through: number },
  filter: NewsFilter,
  limit: number,
): Promise<{ seq: number; kind: Change["kind"]; message_id: string }[]> {
  const where = newsOf(filter).add("c.seq > ? AND c.seq <= ? AND c.kind <> 'updated'", range.after, range.through);
  return sql.all(
    `SELECT c.seq, c.kind, c.message_id FROM changes c CROSS JOIN messages m
     WHERE m.id = c.message_id AND ${where} ORDER BY c.seq LIMIT ?`,
    [...where.values, limit],
  );
}

/**
 * Updates only wake those who are waiting now, so old ones can go, and so can statuses that every endpoint has
 * queued. Looks at one stretch of the log after `seq`, and resolves to where the next look starts. The newest row
 * must always stay, since it marks the end of the log.
 */
export async function pruneUpdates(sql: Sql, seq: number, before: number): Promise<number> {
  const stretch = await changesAfter(sql, seq, 2000);
  const queued = await queuedThrough(sql);
  const firstKept = stretch.find((change) => change.at >= before || change.seq > queued) ?? stretch.at(-1);
  if (!firstKept) return seq;
  await sql.run(
    "DELETE FROM changes WHERE seq > ? AND seq < ? AND kind = 'updated' AND (event IS NULL OR event = 'message.status')",
    [seq, firstKept.seq],
  );
  return firstKept.seq - 1;
}

/**
 * The first news in a range of the log that a caller may have missed: a send that failed with none of ours after
 * it, or a message that awaits a reply although we have written, or that a wait was given from `givenFrom` on.
 */
export async function firstMissedNews(
  sql: Reader,
  range: { after: number; since: number; givenFrom: number },
  filter: NewsFilter,
): Promise<number | undefined> {
  const failed = "c.kind = 'failed' AND m.error IS NOT NULL AND m.position >= t.sent_position";
  const reply = `c.kind = 'received' AND m.position > t.answer_position AND ${ASKS_FOR_REPLY}
    AND (m.position < t.sent_position OR (m.unread = 1 AND (t.sent_position > '' OR c.seq >= ?)))`;
  const where = newsOf(filter)
    .add("c.seq > ? AND c.at >= ? AND c.kind <> 'updated'", range.after, range.since)
    .add(`(${failed} OR ${reply})`, range.givenFrom);
  const row = await sql.get<{ seq: number }>(
    `SELECT c.seq FROM changes c CROSS JOIN messages m CROSS JOIN conversations t
     WHERE ${where} AND m.id = c.message_id AND t.contact_id = m.contact_id AND t.number_id = m.number_id
     ORDER BY c.seq LIMIT 1`,
    where.values,
  );
  return row?.seq;
}

/** The last event of this name after `seq` that happened before a time. */
export async function lastSeqBefore(
  sql: Reader,
  seq: number,
  name: EventName,
  at: number,
): Promise<number | undefined> {
  const select = "SELECT seq FROM changes WHERE seq > ? AND event = ? AND at < ? ORDER BY seq DESC LIMIT 1";
  return (await sql.get<{ seq: number }>(select, [seq, name, at]))?.seq;
}
