import type { Alias, Contact } from "./contacts.js";
import { marks, type Reader, type Sql, type Transaction } from "./database.js";
import { positionOf } from "./messages.js";
import { countRows } from "./statements.js";
import { Table } from "./tables.js";

/** One line of a campaign's list. */
export interface CampaignRow {
  /** See `rowId`. */
  id: string;
  /** A `sent` row has a message. It becomes `failed` once its failure has been looked at, and is not to be tried again. */
  state: "waiting" | "skipped" | "sent" | "failed";
  /** A row without one keeps nothing of the person, since `forget` could not find it. */
  alias: string | null;
  address: string | null;
  /** JSON: the values for the template's slots. */
  cells: string | null;
  /** Why it was skipped, as a code and in words. */
  cause: string | null;
  reason: string | null;
  message_id: string | null;
  attempts: number;
  skipped_at: number | null;
}

const ROWS = new Table<CampaignRow>({
  name: "campaign_rows",
  key: ["id"],
  columns: ["id", "state", "alias", "address", "cells", "cause", "reason", "message_id", "attempts", "skipped_at"],
});
const byId = ROWS.lookup(["id"]);
const lockedById = ROWS.lookup(["id"], { locks: true });
const NUMBER_DIGITS = 7;
const WAITING = "state = 'waiting' AND id > ? AND id < ?";

/** A campaign's rows stand together, in the order of its list. */
export function rowId(campaignId: string, number: number): string {
  return `${campaignId}:${String(number).padStart(NUMBER_DIGITS, "0")}`;
}

export function rowNumber(row: Pick<CampaignRow, "id">): number {
  return Number(row.id.slice(-NUMBER_DIGITS));
}

/** The ids between which a campaign's rows after this number lie. */
export function rowRange(campaignId: string, after = 0): [string, string] {
  return [rowId(campaignId, after), `${campaignId};`];
}

export function insertRow(sql: Sql, row: CampaignRow): void {
  ROWS.insert(sql, row);
}

export async function findRow(sql: Reader, id: string): Promise<CampaignRow | undefined> {
  return (await byId(sql, id))[0];
}

export async function lockRow(tx: Transaction, id: string): Promise<CampaignRow | undefined> {
  return (await lockedById(tx, id))[0];
}

export function updateRow(sql: Sql, row: Pick<CampaignRow, "id">, changes: Partial<CampaignRow>): Promise<void> {
  return ROWS.update(sql, row, changes);
}

export function waitingRows(sql: Reader, campaignId: string, after: number, limit: number): Promise<CampaignRow[]> {
  const select = `SELECT * FROM campaign_rows WHERE ${WAITING} ORDER BY id LIMIT ?`;
  return sql.all(select, [...rowRange(campaignId, after), limit]);
}

export function countWaiting(sql: Reader, campaignId: string): Promise<number> {
  return countRows(sql, `FROM campaign_rows WHERE ${WAITING}`, rowRange(campaignId));
}

/** Resolves to how many went. */
export function deleteSomeRows(sql: Sql, campaignId: string, limit: number): Promise<number> {
  const some = "SELECT id FROM campaign_rows WHERE id > ? AND id < ? ORDER BY id LIMIT ?";
  return sql.run(`DELETE FROM campaign_rows WHERE id IN (${some})`, [...rowRange(campaignId), limit]);
}

export function skipSomeRows(
  sql: Sql,
  campaignId: string,
  skip: { cause: string; reason: string; at: number },
  limit: number,
): Promise<number> {
  return sql.run(
    `UPDATE campaign_rows SET state = 'skipped', cause = ?, reason = ?, skipped_at = ?
     WHERE id IN (SELECT id FROM campaign_rows WHERE ${WAITING} ORDER BY id LIMIT ?)`,
    [skip.cause, skip.reason, skip.at, ...rowRange(campaignId), limit],
  );
}

const FAILED_SENDS = `FROM messages m CROSS JOIN campaign_rows r
  WHERE m.campaign_id = ? AND m.campaign_id IS NOT NULL AND m.status = 'failed' AND r.message_id = m.id`;

export interface FailedRow extends Pick<CampaignRow, "id" | "attempts" | "message_id"> {
  error: string | null;
  wamid: string | null;
}

export function newFailures(sql: Reader, campaignId: string, limit: number): Promise<FailedRow[]> {
  const select = `SELECT r.id, r.attempts, r.message_id, m.error, m.wamid ${FAILED_SENDS} AND r.state = 'sent' LIMIT ?`;
  return sql.all(select, [campaignId, limit]);
}

export function countFailed(sql: Reader, campaignId: string): Promise<number> {
  return countRows(sql, `${FAILED_SENDS} AND r.state = 'failed'`, [campaignId]);
}

/** Meta dates a customer's words in whole seconds, by a clock of its own. */
export const CLOCK_SLACK_MS = 2000;

/** It starts from the opt-outs, which are far fewer than the sends. */
export async function countOptOuts(sql: Reader, campaignId: string, since: number): Promise<number> {
  const row = await sql.get<{ total: number }>(
    `SELECT COUNT(DISTINCT p.contact_id) AS total FROM preferences p WHERE p.opted_out = 1 AND p.at >= ? AND EXISTS
       (SELECT 1 FROM messages m WHERE m.contact_id = p.contact_id AND m.campaign_id = ? AND m.at <= p.at + ?)`,
    [since - CLOCK_SLACK_MS, campaignId, CLOCK_SLACK_MS],
  );
  return row?.total ?? 0;
}

const TEMPLATE_WENT = `m.position > ? AND m.direction = 'out' AND m.type = 'template'
  AND m.status NOT IN ('failed', 'cancelled', 'scheduled', 'awaiting_approval')`;

/** The people whom templates have reached since a time, from any number, and when the first was. */
export async function reachedSince(sql: Reader, since: number): Promise<{ people: number; first: number | null }> {
  const row = await sql.get<{ people: number; first: number | null }>(
    `SELECT COUNT(DISTINCT m.contact_id) AS people, MIN(m.at) AS first FROM messages m WHERE ${TEMPLATE_WENT}`,
    [positionOf(since, "")],
  );
  return row ?? { people: 0, first: null };
}

/** Those of these aliases that `reachedSince` has counted. */
export async function reachedAmong(sql: Reader, aliases: readonly string[], since: number): Promise<Set<string>> {
  const rows = await sql.all<{ alias: string }>(
    `SELECT a.alias FROM aliases a WHERE a.alias IN (${marks(aliases)})
       AND EXISTS (SELECT 1 FROM messages m WHERE m.contact_id = a.contact_id AND ${TEMPLATE_WENT})`,
    [...aliases, positionOf(since, "")],
  );
  return new Set(rows.map(({ alias }) => alias));
}

/** `was_sent_to` is 1 when a message of ours has gone to them from this number, and `has_had_it` when the template has. */
export type KnownPerson = Contact & Alias & { was_sent_to: number; has_had_it: number };

export function peopleAt(
  sql: Reader,
  aliases: readonly string[],
  numberId: string,
  lately: { template: string; since: number },
): Promise<KnownPerson[]> {
  const details = `{"template":{"name":${JSON.stringify(lately.template)},`;
  return sql.all(
    `SELECT a.*, c.*, (SELECT COUNT(*) FROM conversations v
       WHERE v.contact_id = c.id AND v.number_id = ? AND v.sent_position > '') AS was_sent_to,
       CASE WHEN EXISTS (SELECT 1 FROM messages m WHERE m.contact_id = c.id AND ${TEMPLATE_WENT}
         AND SUBSTR(m.details, 1, CAST(? AS INTEGER)) = ?) THEN 1 ELSE 0 END AS has_had_it
     FROM aliases a CROSS JOIN contacts c WHERE a.alias IN (${marks(aliases)}) AND c.id = a.contact_id`,
    [numberId, positionOf(lately.since, ""), details.length, details, ...aliases],
  );
}
