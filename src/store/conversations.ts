import { DAY } from "../utils/clock.js";
import { lockContact } from "./contacts.js";
import { Conditions, type Reader, type Sql, type Transaction } from "./database.js";
import { newestAcross } from "./newest.js";
import { Table } from "./tables.js";

/** One person's thread with one business number. A position is "" and a time is 0 until there is one. */
export interface Conversation {
  contact_id: string;
  number_id: string;
  last_position: string;
  /** Their latest message. */
  inbound_position: string;
  /** Their messages up to here need no reply. */
  answer_position: string;
  /** Our latest message that has not failed. */
  sent_position: string;
  /** How far it was closed with no reply. */
  closed_position: string;
  window_opened_at: number;
  last_send_at: number;
  /** Each send takes six seconds of Meta's quota for this person; this is how far ahead it is spent. */
  quota_used_until: number;
  /** Meta told us to leave this person alone until then. */
  held_until: number;
  /** Until when a text may be held for their next message. */
  held_sends_until: number;

  /** When it joined the queue for a turn. */
  waiting_since: number;
  /** When their burst of messages counts as ended. */
  quiet_at: number;
  /** No turn is given before then, although it awaits a reply. */
  away_until: number;
  /** The latest turn, and its holder while that has not ended. One that has expired is theirs until another takes it. */
  turn_id: string | null;
  turn_holder: string | null;
  turn_ends_at: number;
  /** How often the holder has been told that the customer wrote again. */
  turn_refusals: number;
  /** The turns that ended with no answer in this wait. */
  turn_expiries: number;
  /** JSON: for each holder who lost a turn, until when their sends are refused. */
  turn_losers: string | null;
  /** When the queue must next look at it: a burst, a turn or the window ends. */
  due_at: number;

  /** Since when a person has it. */
  handed_over_at: number;
  /** A caller's id, or null when the server did it. */
  handed_over_by: string | null;
  /** The person who has taken it, once one has. */
  taken_by: string | null;
  hand_over_reason: string | null;
  /** Since when the customer has been waiting for that person. */
  person_owed_since: number;
}

const EMPTY: Conversation = {
  contact_id: "",
  number_id: "",
  last_position: "",
  inbound_position: "",
  answer_position: "",
  window_opened_at: 0,
  last_send_at: 0,
  quota_used_until: 0,
  held_until: 0,
  sent_position: "",
  closed_position: "",
  held_sends_until: 0,
  waiting_since: 0,
  quiet_at: 0,
  away_until: 0,
  turn_id: null,
  turn_holder: null,
  turn_ends_at: 0,
  turn_refusals: 0,
  turn_expiries: 0,
  turn_losers: null,
  due_at: 0,
  handed_over_at: 0,
  handed_over_by: null,
  taken_by: null,
  hand_over_reason: null,
  person_owed_since: 0,
};

const CONVERSATIONS = new Table<Conversation>({
  name: "conversations",
  key: ["contact_id", "number_id"],
  columns: Object.keys(EMPTY) as (keyof Conversation)[],
});

/** A person has one for each business number at most, so they are always read together. */
export const conversationsOf: (sql: Reader, contactId: string) => Promise<Conversation[]> = CONVERSATIONS.lookup([
  "contact_id",
]);

export async function findConversation(
  sql: Reader,
  contactId: string,
  numberId: string,
): Promise<Conversation | undefined> {
  return (await conversationsOf(sql, contactId)).find((conversation) => conversation.number_id === numberId);
}

export function emptyConversation(contactId: string, numberId: string): Conversation {
  return { ...EMPTY, contact_id: contactId, number_id: numberId };
}

/** The stored conversation, or an empty one that is not saved yet. Its contact's lock is the one that guards it. */
export async function lockConversation(tx: Transaction, contactId: string, numberId: string): Promise<Conversation> {
  if (tx.forUpdate) await lockContact(tx, contactId);
  return (await findConversation(tx, contactId, numberId)) ?? emptyConversation(contactId, numberId);
}

export async function saveConversation(sql: Sql, conversation: Conversation): Promise<void> {
  CONVERSATIONS.save(sql, conversation);
}

export interface ConversationFilter {
  numberIds: readonly string[];
  contactId?: string;
  awaitingReply?: boolean;
  owner?: "agent" | "human";
  before?: string;
}

/** Latest activity first. */
export function pageOfConversations(sql: Reader, filter: ConversationFilter, limit: number): Promise<Conversation[]> {
  const pageOf = (numberId: string): Promise<Conversation[]> => pageOfNumber(sql, numberId, filter, limit);
  return newestAcross(filter.numberIds, pageOf, (row) => row.last_position, limit);
}

function pageOfNumber(
  sql: Reader,
  numberId: string,
  filter: ConversationFilter,
  limit: number,
): Promise<Conversation[]> {
  const where = new Conditions()
    .add("last_position > '' AND number_id = ?", numberId)
    .optional("contact_id = ?", filter.contactId)
    .optional("last_position < ?", filter.before);
  if (filter.owner) where.add(filter.owner === "human" ? "handed_over_at > 0" : "handed_over_at = 0");
  if (filter.awaitingReply !== undefined) {
    where.add(`inbound_position ${filter.awaitingReply ? ">" : "<="} answer_position`);
  }
  return sql.all(`SELECT * FROM conversations WHERE ${where} ORDER BY last_position DESC LIMIT ?`, [
    ...where.values,
    limit,
  ]);
}

/** When the 24-hour service window closes, or closed. */
export function windowEnd(conversation: Conversation): number {
  return conversation.window_opened_at + DAY;
}

export function awaitsReply(conversation: Conversation): boolean {
  return conversation.inbound_position > conversation.answer_position;
}

/** One person's two threads with a number, as one. */
export function joinedConversation(kept: Conversation, other: Conversation): Conversation {
  // Most fields mark the latest of something, or go with one that does.
  const fields = Object.keys(EMPTY) as (keyof Conversation)[];
  const later = fields.map((field) => [field, ((other[field] ?? "") > (kept[field] ?? "") ? other : kept)[field]]);
  const earliest = (field: "waiting_since" | "due_at" | "person_owed_since"): number =>
    Math.min(kept[field], other[field]) || Math.max(kept[field], other[field]);
  const { turn_id, turn_holder } = other.turn_ends_at > kept.turn_ends_at ? other : kept;
  const joined = { ...kept, ...Object.fromEntries(later), contact_id: kept.contact_id, turn_id, turn_holder };
  // A reply in one thread did not answer a question in the other.
  const [answered] = [kept, other]
    .filter(awaitsReply)
    .map((thread) => thread.answer_position)
    .sort();
  return {
    ...joined,
    answer_position: answered ?? joined.answer_position,
    waiting_since: earliest("waiting_since"),
    due_at: earliest("due_at"),
    person_owed_since: earliest("person_owed_since"),
  };
}

export async function numbersWithConversations(sql: Reader): Promise<string[]> {
  const rows = await sql.all<{ number_id: string }>("SELECT DISTINCT number_id FROM conversations");
  return rows.map(({ number_id }) => number_id);
}
