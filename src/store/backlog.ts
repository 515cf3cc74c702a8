import { marks, type Reader } from "./database.js";

/** Scheduled sends that were meant to go before this time. A pause or a limit moves `due_at`, and never `send_at`. */
export async function countOverdue(sql: Reader, before: number): Promise<number> {
  const row = await sql.get<{ total: number }>(
    "SELECT COUNT(*) AS total FROM messages WHERE status = 'scheduled' AND due_at IS NOT NULL AND send_at < ?",
    [before],
  );
  return row?.total ?? 0;
}

/** Those that can still be approved. */
export async function countAwaitingApproval(sql: Reader, numberIds: readonly string[], now: number): Promise<number> {
  const row = await sql.get<{ total: number }>(
    `SELECT COUNT(*) AS total FROM messages
     WHERE status = 'awaiting_approval' AND due_at > ? AND number_id IN (${marks(numberIds)})`,
    [now, ...numberIds],
  );
  return row?.total ?? 0;
}
