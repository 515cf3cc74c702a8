import { type Change, Conditions, type Reader, type Sql } from "./database.js";

export type LoggedChange = Change & { seq: number };

const OF_ALIAS = "m.contact_id = (SELECT contact_id FROM aliases WHERE alias = ?)";

export async function latestChangeSeq(sql: Reader): Promise<number> {
  const row = await sql.get<{ seq: number | null }>("SELECT MAX(seq) AS seq FROM changes");
  return row?.seq ?? 0;
}

export function changesAfter(sql: Reader, seq: number, limit: number): Promise<LoggedChange[]> {
  return sql.all("SELECT * FROM changes WHERE seq > ? ORDER BY seq LIMIT ?", [seq, limit]);
}

/** Arrivals and failures in a range of the log. The contact is the message's present one, as contacts merge. */
export function newsBetween(
  sql: Reader,
  range: { after: number; through: number },
  filter: { numberIds: readonly string[]; alias?: string },
  limit: number,
): Promise<{ seq: number; kind: Change["kind"]; message_id: string }[]> {
  const where = new Conditions()
    .add("c.seq > ? AND c.seq <= ? AND c.kind <> 'updated'", range.after, range.through)
    .oneOf("c.number_id", filter.numberIds)
    .optional(OF_ALIAS, filter.alias);
  return sql.all(
    `SELECT c.seq, c.kind, c.message_id FROM changes c CROSS JOIN messages m
     WHERE m.id = c.message_id AND ${where} ORDER BY c.seq LIMIT ?`,
    [...where.values, limit],
  );
}

/**
 * Updates only wake those who are waiting now, so old ones can go. Looks at one stretch of the log after `seq`,
 * and resolves to where the next look starts. The newest row must always stay, since it marks the end of the log.
 */
export async function pruneUpdates(sql: Sql, seq: number, before: number): Promise<number> {
  const stretch = await changesAfter(sql, seq, 2000);
  const firstKept = stretch.find((change) => change.at >= before) ?? stretch.at(-1);
  if (!firstKept) return seq;
  await sql.run("DELETE FROM changes WHERE seq > ? AND seq < ? AND kind = 'updated'", [seq, firstKept.seq]);
  return firstKept.seq - 1;
}

/**
 * The first news in a range of the log that came after the last message of ours in its thread: a send that
 * failed, or an unread reply.
 */
export async function firstNewsSinceOurMessage(
  sql: Reader,
  range: { after: number; since: number },
  filter: { numberIds: readonly string[]; alias?: string },
): Promise<number | undefined> {
  const failed = "c.kind = 'failed' AND m.error IS NOT NULL AND m.position >= t.answer_position";
  const reply = "c.kind = 'received' AND m.unread = 1 AND t.answer_position > '' AND m.position > t.answer_position";
  const where = new Conditions()
    .add("c.seq > ? AND c.at >= ? AND c.kind <> 'updated'", range.after, range.since)
    .add(`(${failed} OR ${reply})`)
    .oneOf("c.number_id", filter.numberIds)
    .optional(OF_ALIAS, filter.alias);
  const row = await sql.get<{ seq: number }>(
    `SELECT c.seq FROM changes c CROSS JOIN messages m CROSS JOIN conversations t
     WHERE ${where} AND m.id = c.message_id AND t.contact_id = m.contact_id AND t.number_id = m.number_id
     ORDER BY c.seq LIMIT 1`,
    where.values,
  );
  return row?.seq;
}
