import { lockWithContact } from "./contacts.js";
import { marks, type Reader, type Sql, type Transaction } from "./database.js";
import { countRows } from "./statements.js";
import { Table } from "./tables.js";

/** `sending` is ours alone: the intent is recorded and the outcome is not. Callers see it as `unknown`. */
export type StoredStatus =
  | "scheduled"
  | "awaiting_approval"
  | "sending"
  | "accepted"
  | "held"
  | "sent"
  | "delivered"
  | "read"
  | "played"
  | "failed"
  | "unknown"
  | "cancelled";

/** A message in either direction. For our own sends the row is also the ledger entry. */
export interface Message {
  seq: number;
  id: string;
  wamid: string | null;
  number_id: string;
  contact_id: string;
  /** Who wrote it, in a group. */
  sender_id: string | null;
  direction: "in" | "out";
  source: "api" | "live" | "echo" | "history";
  type: string;
  at: number;
  /** Sorts a thread; see `positionOf`. */
  position: string;
  text: string | null;
  edited_text: string | null;
  revoked: number;
  /** JSON. */
  details: string | null;
  reply_to: string | null;
  /** The wamid that a reaction, edit or revoke is about. */
  target: string | null;
  unread: number;
  status: StoredStatus | null;
  /** The error envelope's body, as JSON. */
  error: string | null;
  /** What a send costs at list prices, in millionths; 0 once it has failed. */
  cost: number | null;
  /** How it was priced; see money/charge.ts. */
  charge: string | null;
  /** The address that the send went to. */
  recipient: string | null;
  client_id: string | null;
  request_id: string | null;
  idempotency_key: string | null;
  fingerprint: string | null;
  /** Of a scheduled send that was changed: its key still stands for the call that made it. */
  first_fingerprint: string | null;
  /** When a scheduled send is meant to go. */
  send_at: number | null;
  /** When an unsettled send next needs attention: its next try, the end of its approval time, or of its request. */
  due_at: number | null;
  /** JSON: all that is needed to send it later. Cleared once it goes. */
  deferred: string | null;
  /** The position up to which a send answers the customer; "" for one that is no reply. Null answers all before it. */
  answers: string | null;
  /** Who has been shown a customer's message while it awaited a reply; see `inbox/shown.ts`. */
  shown_to: string | null;
  /** Set when a person wrote it in the console. */
  author: "human" | null;
  campaign_id: string | null;
  /** Stands for the arguments of the call that gave its idempotency key. */
  call_digest: string | null;
}

/** Null when left out, apart from the flags `revoked` and `unread`. */
const OPTIONAL = [
  "wamid",
  "sender_id",
  "text",
  "edited_text",
  "revoked",
  "details",
  "reply_to",
  "target",
  "unread",
  "status",
  "error",
  "cost",
  "charge",
  "recipient",
  "client_id",
  "request_id",
  "idempotency_key",
  "fingerprint",
  "first_fingerprint",
  "send_at",
  "due_at",
  "deferred",
  "answers",
  "shown_to",
  "author",
  "campaign_id",
  "call_digest",
] as const;
type Optional = (typeof OPTIONAL)[number];

export type NewMessage = Omit<Message, "seq" | Optional> & Partial<Pick<Message, Optional>>;
export type MessageUpdate = Partial<Omit<Message, "seq" | "id">>;

export const MESSAGES = new Table<Message>({
  name: "messages",
  key: ["seq"],
  columns: ["seq", "id", "number_id", "contact_id", "direction", "source", "type", "at", "position", ...OPTIONAL],
});
const byId = MESSAGES.lookup(["id"], { unique: true });
const byWamid = MESSAGES.lookup(["wamid"]);
const byTarget = MESSAGES.lookup(["target"]);

/** The time, then an id to break ties, so that the order of arrival plays no part. */
export function positionOf(at: number, tieBreak: string): string {
  return String(Math.max(0, Math.trunc(at))).padStart(14, "0") + tieBreak;
}

export function timeOfPosition(position: string): number {
  return Number(position.slice(0, 14));
}

export async function insertMessage(sql: Sql, fields: NewMessage): Promise<Message> {
  const message = MESSAGES.copy(fields);
  message.revoked ??= 0;
  message.unread ??= 0;
  message.seq = await sql.rows.nextSerial(MESSAGES);
  MESSAGES.insert(sql, message);
  return message;
}

/** Resolves to the message as it now stands. */
export async function updateMessage(sql: Sql, message: Message, update: MessageUpdate): Promise<Message> {
  await MESSAGES.update(sql, message, update);
  return Object.assign(MESSAGES.copy(message), update);
}

export async function findMessage(sql: Reader, id: string): Promise<Message | undefined> {
  return (await byId(sql, id))[0];
}

export function lockMessage(tx: Transaction, id: string): Promise<Message | undefined> {
  return lockWithContact(tx, () => findMessage(tx, id));
}

export async function findByWamid(
  sql: Reader,
  wamid: string,
  numberIds: readonly string[],
): Promise<Message | undefined> {
  return (await byWamid(sql, wamid)).find((message) => numberIds.includes(message.number_id));
}

/** The reactions, edits and revokes of a message, oldest first. */
export async function remarksOn(sql: Reader, wamid: string, numberId: string): Promise<Message[]> {
  const remarks = (await byTarget(sql, wamid)).filter((remark) => remark.number_id === numberId);
  return remarks.sort((a, b) => (a.position < b.position ? -1 : 1));
}

interface Thread {
  contact_id: string;
  number_id: string;
}

/** Stops counting at `most`, so that a thread nobody marks as read stays cheap. */
export function countUnread(sql: Reader, thread: Thread, most: number): Promise<number> {
  return countRows(
    sql,
    `FROM
       (SELECT 1 FROM messages WHERE contact_id = ? AND number_id = ? AND unread = 1 LIMIT ?) AS unread`,
    [thread.contact_id, thread.number_id, most],
  );
}

export async function clearUnread(sql: Sql, thread: Thread, throughPosition: string): Promise<void> {
  await sql.run(
    "UPDATE messages SET unread = 0 WHERE contact_id = ? AND number_id = ? AND unread = 1 AND position <= ?",
    [thread.contact_id, thread.number_id, throughPosition],
  );
}

/** Past chats, reactions, edits and notices of a new number open no window and await no reply. */
export function asksForReply(
  message: Pick<Message, "direction" | "source" | "type"> & { target?: string | null },
): boolean {
  return message.direction === "in" && message.source === "live" && !message.target && message.type !== "system";
}

/** The same, in SQL. */
export const ASKS_FOR_REPLY = "direction = 'in' AND source = 'live' AND target IS NULL AND type <> 'system'";

export function latestReceived(
  sql: Reader,
  contactId: string,
  numberIds: readonly string[],
): Promise<Message | undefined> {
  return sql.get(
    `SELECT * FROM messages WHERE contact_id = ? AND number_id IN (${marks(numberIds)}) AND ${ASKS_FOR_REPLY}
     ORDER BY position DESC LIMIT 1`,
    [contactId, ...numberIds],
  );
}

export function latestFailure(sql: Reader, thread: Thread): Promise<Message | undefined> {
  return sql.get(
    "SELECT * FROM messages WHERE contact_id = ? AND number_id = ? AND status = 'failed' ORDER BY position DESC LIMIT 1",
    [thread.contact_id, thread.number_id],
  );
}

/** The customer's messages that await a reply, oldest first. */
export function unansweredIn(
  sql: Reader,
  thread: Thread & { answer_position: string },
  limit: number,
): Promise<Message[]> {
  return sql.all(
    `SELECT * FROM messages WHERE contact_id = ? AND number_id = ? AND position > ? AND ${ASKS_FOR_REPLY}
     ORDER BY position LIMIT ?`,
    [thread.contact_id, thread.number_id, thread.answer_position, limit],
  );
}

const WENT_OUT = `contact_id = ? AND number_id = ? AND direction = 'out' AND target IS NULL
  AND status NOT IN ('failed', 'cancelled', 'scheduled', 'awaiting_approval')`;

/** How far our replies that Meta took, or is about to, have answered the customer. */
export async function latestAnswerPosition(sql: Reader, thread: Thread): Promise<string> {
  // One that waited for approval can stand after a reply that answers more.
  const row = await sql.get<{ position: string | null }>(
    `SELECT MAX(position) AS position FROM (SELECT COALESCE(answers, position) AS position FROM messages
       WHERE ${WENT_OUT} AND status <> 'unknown' AND COALESCE(answers, position) > ''
       ORDER BY messages.position DESC LIMIT 10) AS replies`,
    [thread.contact_id, thread.number_id],
  );
  return row?.position ?? "";
}

/** Where our latest message that went out, or may have, stands in the thread. */
export async function latestSentPosition(sql: Reader, thread: Thread): Promise<string> {
  const row = await sql.get<{ position: string }>(
    `SELECT position FROM messages WHERE ${WENT_OUT} ORDER BY position DESC LIMIT 1`,
    [thread.contact_id, thread.number_id],
  );
  return row?.position ?? "";
}
