import { marks, type Reader } from "./database.js";
import { countRows } from "./statements.js";

/** Scheduled sends that were meant to go before this time. A pause or a limit moves `due_at`, and never `send_at`. */
export function countOverdue(sql: Reader, before: number): Promise<number> {
  return countRows(sql, "FROM messages WHERE status = 'scheduled' AND due_at IS NOT NULL AND send_at < ?", [before]);
}

/** Those that can still be approved. */
export function countAwaitingApproval(sql: Reader, numberIds: readonly string[], now: number): Promise<number> {
  return countRows(
    sql,
    `FROM messages
     WHERE status = 'awaiting_approval' AND due_at > ? AND number_id IN (${marks(numberIds)})`,
    [now, ...numberIds],
  );
}
