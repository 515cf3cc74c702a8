import { Conditions, marks, type Reader, type Sql, type Transaction } from "./database.js";
import { countRows } from "./statements.js";
import { Table } from "./tables.js";

/** `reading` is ours alone: a draft whose list is still being stored. */
export type CampaignStatus =
  "reading" | "draft" | "awaiting_approval" | "scheduled" | "running" | "stopped" | "finished";

export interface Campaign {
  id: string;
  name: string;
  number_id: string;
  status: CampaignStatus;
  /** JSON; see campaigns/campaign.ts. Neither holds anything of a recipient. */
  plan: string;
  terms: string;
  /** Stands for the template and the people. */
  list_digest: string;
  /** JSON: whose sends they are, and whom they may reach. */
  authority: string;
  /** `given` for the present terms. `needed` once a person has stopped or declined it, whatever the settings. */
  approval: "given" | "needed" | null;
  /** Why it has stopped, or what it is waiting for. */
  reason: string | null;
  /** JSON: what its failures, opt-outs and quality are measured from. */
  baseline: string | null;
  /** The one stretch of work that may send for it. It renews `due_at`, so another takes over if it dies. */
  runner: string | null;
  /** When it next needs attention: to send, to look for late failures, or to expire. */
  due_at: number | null;
  created_at: number;
  started_at: number | null;
  /** Set once it can never send again. */
  ended_at: number | null;
}

const CAMPAIGNS = new Table<Campaign>({
  name: "campaigns",
  key: ["id"],
  columns: [
    ...(["id", "name", "number_id", "status", "plan", "terms", "list_digest", "authority", "approval"] as const),
    ...(["reason", "baseline", "runner", "due_at", "created_at", "started_at", "ended_at"] as const),
  ],
});
const byId = CAMPAIGNS.lookup(["id"]);
const lockedById = CAMPAIGNS.lookup(["id"], { locks: true });

export async function findCampaign(sql: Reader, id: string): Promise<Campaign | undefined> {
  return (await byId(sql, id))[0];
}

export async function lockCampaign(tx: Transaction, id: string): Promise<Campaign | undefined> {
  return (await lockedById(tx, id))[0];
}

export function saveCampaign(sql: Sql, campaign: Campaign): Campaign {
  CAMPAIGNS.save(sql, campaign);
  return campaign;
}

export async function deleteCampaign(sql: Sql, id: string): Promise<void> {
  await sql.run("DELETE FROM campaigns WHERE id = ?", [id]);
}

export function dueCampaigns(sql: Reader, now: number, numberIds: readonly string[]): Promise<Campaign[]> {
  const select = `SELECT * FROM campaigns WHERE due_at <= ? AND number_id IN (${marks(numberIds)}) ORDER BY due_at LIMIT 20`;
  return sql.all(select, [now, ...numberIds]);
}

export function countCampaigns(sql: Reader, status: CampaignStatus): Promise<number> {
  return countRows(sql, "FROM campaigns WHERE status = ?", [status]);
}

export interface CampaignFilter {
  numberIds?: readonly string[];
  status?: CampaignStatus;
  listDigest?: string;
  /** Continues after this campaign. */
  beforeId?: string;
}

/** Newest first. */
export function listCampaigns(sql: Reader, filter: CampaignFilter, limit: number): Promise<Campaign[]> {
  const where = new Conditions()
    .add("status <> 'reading'")
    .optional("status = ?", filter.status)
    .optional("list_digest = ?", filter.listDigest)
    .optional("id < ?", filter.beforeId);
  if (filter.numberIds) where.oneOf("number_id", filter.numberIds);
  return sql.all(`SELECT * FROM campaigns WHERE ${where} ORDER BY id DESC LIMIT ?`, [...where.values, limit]);
}

/** For a store that cannot know what was sent meanwhile: even a draft may have gone since. */
export async function endOpenCampaigns(sql: Sql, reason: string, now: number): Promise<void> {
  // One that is still due could be reopened for a late failure.
  await sql.run("UPDATE campaigns SET due_at = NULL WHERE status = 'finished'");
  await sql.run(
    `UPDATE campaigns SET status = 'stopped', reason = ?, runner = NULL, ended_at = ?, due_at = ?
     WHERE ended_at IS NULL AND status <> 'reading'`,
    [reason, now, now],
  );
}
