import type { Sql } from "./database.js";

/** Holds no message text and no phone number, so `forget` leaves it alone. */
export interface AuditRow {
  at: number;
  request_id: string;
  actor: string;
  action: string;
  /** What it acted on: a message id, a key id. */
  subject: string | null;
  /** `refused` is by our own checks; `failed` is by Meta, the network or the store. */
  outcome: "ok" | "refused" | "failed";
  error_type: string | null;
  error_code: string | null;
  runbook: string | null;
}

export async function appendAudit(sql: Sql, row: AuditRow): Promise<void> {
  await sql.run(
    `INSERT INTO audit (at, request_id, actor, action, subject, outcome, error_type, error_code, runbook)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    [
      row.at,
      row.request_id,
      row.actor,
      row.action,
      row.subject,
      row.outcome,
      row.error_type,
      row.error_code,
      row.runbook,
    ],
  );
}
