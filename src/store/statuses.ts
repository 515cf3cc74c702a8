import type { Reader, Sql } from "./database.js";
import type { StoredStatus } from "./messages.js";

/** One thing that Meta reported about a send. Kept by wamid, since it can come before we know that id. */
export interface StatusRecord {
  wamid: string;
  status: StoredStatus;
  /** Tells apart two reports of one status: the participant in a group, the code of a failure. */
  variant: string;
  number_id: string;
  /** Whom it concerns, so that it can be forgotten with them. */
  alias: string | null;
  at: number;
  /** Meta's error object and pricing, as JSON. */
  error: string | null;
  pricing: string | null;
}

/** Resolves to false for a repeat. Of two with different times the earlier stays, whichever came first. */
export async function recordStatus(sql: Sql, record: StatusRecord): Promise<boolean> {
  const changed = await sql.run(
    `INSERT INTO statuses (wamid, status, variant, number_id, alias, at, error, pricing) VALUES (?, ?, ?, ?, ?, ?, ?, ?)
     ON CONFLICT (wamid, status, variant) DO UPDATE
       SET at = excluded.at, error = excluded.error, pricing = excluded.pricing WHERE excluded.at < statuses.at`,
    [
      record.wamid,
      record.status,
      record.variant,
      record.number_id,
      record.alias,
      record.at,
      record.error,
      record.pricing,
    ],
  );
  return changed > 0;
}

export function statusesOf(sql: Reader, wamid: string, numberId: string): Promise<StatusRecord[]> {
  return sql.all("SELECT * FROM statuses WHERE wamid = ? AND number_id = ? ORDER BY at, variant", [wamid, numberId]);
}

/** The member of a group that a status is about. */
export function participantOf(record: StatusRecord): string | undefined {
  return record.variant.split("#")[0] || undefined;
}
