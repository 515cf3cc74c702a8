import { lockWithContact } from "./contacts.js";
import { Conditions, marks, type Reader, type Sql, type Transaction } from "./database.js";
import { findByWamid, findMessage, MESSAGES, type Message, type StoredStatus } from "./messages.js";
import { countRows } from "./statements.js";

const byKey = MESSAGES.lookup(["client_id", "idempotency_key"], { unique: true });
const latestByContent = MESSAGES.lookup(["contact_id", "fingerprint"], {
  latest: "at",
  only: {
    sql: "status NOT IN ('failed', 'cancelled')",
    holds: ({ status }) => status !== "failed" && status !== "cancelled",
  },
});

/** The sends to this person that may or may not have gone. */
export const unknownSendsTo: (sql: Reader, contactId: string) => Promise<Message[]> = MESSAGES.lookup(["contact_id"], {
  only: { sql: "status = 'unknown'", holds: ({ status }) => status === "unknown" },
});

/** What one campaign has sent to this person. */
export const sendsInCampaign: (sql: Reader, contactId: string, campaignId: string) => Promise<Message[]> =
  MESSAGES.lookup(["contact_id", "campaign_id"]);

/** Makes due what was held until this customer writes. Only such a send is scheduled for no time. */
export async function wakeHeldSends(
  sql: Sql,
  thread: Pick<Message, "contact_id" | "number_id">,
  now: number,
): Promise<void> {
  await sql.run(
    `UPDATE messages SET due_at = ?
     WHERE contact_id = ? AND number_id = ? AND status = 'scheduled' AND send_at IS NULL`,
    [now, thread.contact_id, thread.number_id],
  );
}

export function lockDelivery(
  tx: Transaction,
  column: "id" | "wamid",
  value: string,
  numberId: string,
): Promise<Message | undefined> {
  return lockWithContact(tx, async () => {
    const message = await (column === "id" ? findMessage(tx, value) : findByWamid(tx, value, [numberId]));
    return message?.number_id === numberId && message.direction === "out" ? message : undefined;
  });
}

export async function findByKey(sql: Reader, clientId: string, key: string): Promise<Message | undefined> {
  return (await byKey(sql, clientId, key))[0];
}

/** The latest send of this content to this person that went out, may have, or still will. */
export async function latestWithContent(
  sql: Reader,
  contactId: string,
  fingerprint: string,
): Promise<Message | undefined> {
  return (await latestByContent(sql, contactId, fingerprint)).sort((a, b) => b.at - a.at || b.seq - a.seq)[0];
}

export type OpenStatus = Extract<StoredStatus, "scheduled" | "awaiting_approval" | "sending" | "unknown">;

export function countOpen(sql: Reader, status: OpenStatus): Promise<number> {
  return countRows(sql, "FROM messages WHERE status = ? AND due_at IS NOT NULL", [status]);
}

export interface OpenFilter {
  statuses: readonly OpenStatus[];
  numberIds?: readonly string[];
  contactId?: string;
  /** Continues after this send. */
  after?: { at: number; seq: number };
}

/** Sends that are not settled, in the order in which they were meant to go. */
export function listOpen(sql: Reader, filter: OpenFilter, limit: number): Promise<Message[]> {
  const where = new Conditions()
    .add("due_at IS NOT NULL")
    .oneOf("status", filter.statuses)
    .optional("contact_id = ?", filter.contactId);
  if (filter.numberIds) where.oneOf("number_id", filter.numberIds);
  if (filter.after) where.add("(COALESCE(send_at, at), seq) > (?, ?)", filter.after.at, filter.after.seq);
  return sql.all(`SELECT * FROM messages WHERE ${where} ORDER BY COALESCE(send_at, at), seq LIMIT ?`, [
    ...where.values,
    limit,
  ]);
}

function dueQuery(numberIds: readonly string[], join = ""): string {
  return `SELECT m.* FROM messages m${join} WHERE status = ? AND due_at <= ? AND number_id IN (${marks(numberIds)})
    ORDER BY due_at, seq LIMIT 1`;
}

/** A look without a lock, so that an idle process writes nothing. */
export async function hasDue(
  sql: Reader,
  status: OpenStatus,
  now: number,
  numberIds: readonly string[],
): Promise<boolean> {
  return (await sql.get(dueQuery(numberIds), [status, now, ...numberIds])) !== undefined;
}

/** Locks one send whose time has come, and its contact, passing over those that another replica holds. */
export function claimDue(
  tx: Transaction,
  status: OpenStatus,
  now: number,
  numberIds: readonly string[],
): Promise<Message | undefined> {
  const select = tx.forUpdate
    ? `${dueQuery(numberIds, " JOIN contacts c ON c.id = m.contact_id")}${tx.forUpdate} OF c, m SKIP LOCKED`
    : dueQuery(numberIds);
  return tx.get(select, [status, now, ...numberIds]);
}
