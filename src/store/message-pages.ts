import { Conditions, type Reader } from "./database.js";
import type { Message, StoredStatus } from "./messages.js";
import { newestAcross } from "./newest.js";
import { isMatch, SEARCHED_TEXT, type SearchQuery, searchJoin } from "./search.js";

export interface MessageFilter {
  numberIds: readonly string[];
  contactId?: string;
  direction?: "in" | "out";
  /** `unknown` takes in `sending`. */
  status?: StoredStatus;
  search?: SearchQuery;
  /** Positions. */
  after?: string;
  before?: string;
}

/** A search reads this many of the newest messages to learn whether its words are common, and at most this many. */
const FIRST_STRETCH = 128;
const MOST_READ = 4096;
/** Up to this many matches are simply sorted. It is more than any page holds. */
const FEW_MATCHES = 128;

const OPEN: readonly StoredStatus[] = ["scheduled", "awaiting_approval", "unknown"];
const STOPPED: readonly StoredStatus[] = ["failed", "cancelled", "held"];

/**
 * A remark shows on its message. It stands alone only when we lack that message, or when ours did not go out.
 * The OFFSET keeps Postgres from hashing the whole history to answer for one page.
 */
const STANDS_ALONE = `(m.target IS NULL OR m.status IN ('failed', 'unknown', 'awaiting_approval')
  OR NOT EXISTS (SELECT 1 FROM messages t WHERE t.wamid = m.target AND t.number_id = m.number_id LIMIT 1 OFFSET 0))`;

/** Newest first. */
export async function pageOfMessages(sql: Reader, filter: MessageFilter, limit: number): Promise<Message[]> {
  const { search } = filter;
  if (!search) return newest<Message>(sql, "m.*", filter, limit);
  if (search.length === 0) return [];
  const { seqs, rest } = await recentMatches(sql, filter, search, limit);
  const select = `SELECT * FROM messages WHERE ${new Conditions().oneOf("seq", seqs)} ORDER BY position DESC`;
  const recent = seqs.length > 0 ? await sql.all<Message>(select, seqs) : [];
  if (!rest) return recent;
  const where = conditionsOf(rest);
  const from = searchJoin(sql.dialect, search, where);
  const wanted = limit - recent.length;
  if (sql.dialect === "sqlite") where.optional("message_search.rowid >= ?", await lowestSeq(sql, rest, search, wanted));
  const older = `SELECT m.* FROM ${from} WHERE ${where} ORDER BY m.position DESC LIMIT ?`;
  return [...recent, ...(await sql.all<Message>(older, [...where.values, wanted]))];
}

/**
 * The index gives every match there ever was, which for a common word is much of the history. So the newest messages
 * are read for as long as they promise to fill the page. `rest` is what remains for the index.
 */
async function recentMatches(
  sql: Reader,
  filter: MessageFilter,
  search: SearchQuery,
  limit: number,
): Promise<{ seqs: number[]; rest?: MessageFilter }> {
  const seqs: number[] = [];
  let rest = filter;
  for (let read = 0, stretch = FIRST_STRETCH; read + stretch <= MOST_READ; ) {
    const columns = `m.seq, m.position, ${SEARCHED_TEXT} AS text`;
    const rows = await newest<Pick<Message, "seq" | "position" | "text">>(sql, columns, rest, stretch);
    for (const { seq, text } of rows) if (text && isMatch(text, search) && seqs.push(seq) === limit) return { seqs };
    const last = rows[stretch - 1];
    if (!last) return { seqs };
    rest = { ...filter, before: last.position };
    read += stretch;
    stretch = Math.max(FIRST_STRETCH, Math.ceil(((limit - seqs.length) * read) / seqs.length));
  }
  return { seqs, rest };
}

/**
 * SQLite's index gives matches in the order of storing, which is nearly that of time. The last ones stored tell how
 * far back a page can reach, and so which older matches need not be read. Undefined when there are few in all.
 */
async function lowestSeq(
  sql: Reader,
  filter: MessageFilter,
  search: SearchQuery,
  wanted: number,
): Promise<number | undefined> {
  const where = conditionsOf(filter);
  const from = searchJoin(sql.dialect, search, where);
  const select = `SELECT m.position FROM ${from} WHERE ${where} ORDER BY message_search.rowid DESC LIMIT ?`;
  const last = await sql.all<{ position: string }>(select, [...where.values, FEW_MATCHES]);
  const reach = last.map(({ position }) => position).sort()[FEW_MATCHES - wanted];
  if (last.length < FEW_MATCHES || reach === undefined) return undefined;
  const span = new Conditions()
    .oneOf("number_id", filter.numberIds)
    .optional("contact_id = ?", filter.contactId)
    .add("position >= ? AND position < ?", reach, filter.before ?? "~");
  // A bare MIN(seq) would be sought from the start of the table.
  return (await sql.get<{ seq: number }>(`SELECT MIN(seq + 0) AS seq FROM messages WHERE ${span}`, span.values))?.seq;
}

function newest<Row extends { position: string }>(
  sql: Reader,
  columns: string,
  filter: MessageFilter,
  limit: number,
): Promise<Row[]> {
  const pageOf = (numberId: string): Promise<Row[]> => {
    const where = conditionsOf({ ...filter, numberIds: [numberId] });
    const select = `SELECT ${columns} FROM messages m WHERE ${where} ORDER BY m.position DESC LIMIT ?`;
    return sql.all(select, [...where.values, limit]);
  };
  return newestAcross(filter.numberIds, pageOf, (row) => row.position, limit);
}

/** The conditions of partial indexes are spelt out, or those could not be used. */
function conditionsOf({ numberIds, contactId, direction, status, after, before }: MessageFilter): Conditions {
  const where = new Conditions()
    .oneOf("m.number_id", numberIds)
    .optional("m.contact_id = ?", contactId)
    .optional("m.position > ?", after)
    .optional("m.position < ?", before)
    .add(STANDS_ALONE);
  if (direction) where.add(direction === "in" ? "m.direction LIKE 'in'" : "m.direction = 'out'");
  if (!status) return where;
  if (OPEN.includes(status)) where.add("m.due_at IS NOT NULL");
  if (STOPPED.includes(status)) where.add("(m.status = 'failed' OR m.status = 'cancelled' OR m.status = 'held')");
  return where.oneOf("m.status", status === "unknown" ? [status, "sending"] : [status]);
}
