import { Conditions, type Reader } from "./database.js";

export interface FailureCount {
  error_type: string;
  error_code: string;
  runbook: string | null;
  /** Which step after `since` they fell in, from 0. */
  step: number;
  total: number;
  last_at: number;
}

export interface FailureSpan {
  since: number;
  stepMs: number;
  /** Keeps to failures of these numbers' messages. The audit log ties nothing else to a number. */
  numberIds?: readonly string[];
}

/**
 * Failed calls, and sends that failed after their call had ended. A send's failure counts once, though it may be
 * in the change log, in the audit row of its call, and in that of every repeat.
 */
export function countFailures(sql: Reader, { since, stepMs, numberIds }: FailureSpan): Promise<FailureCount[]> {
  const calls = new Conditions().add("error_type IS NOT NULL AND at >= ?", since);
  const sends = new Conditions()
    // The log has no index by time, but it is in order, so its start is found from the end.
    .add("c.seq > COALESCE((SELECT seq FROM changes WHERE at < ? ORDER BY seq DESC LIMIT 1), 0)", since)
    .add("c.kind = 'failed' AND m.id = c.message_id AND m.status IN ('failed', 'unknown') AND m.error IS NOT NULL");
  if (numberIds) {
    calls.oneOf("(SELECT number_id FROM messages WHERE id = audit.subject)", numberIds);
    sends.oneOf("c.number_id", numberIds);
  }
  const error = sql.dialect === "postgres" ? "CAST(m.error AS json)" : "m.error";
  return sql.all(
    `WITH reports AS (
       SELECT CASE WHEN subject LIKE 'msg%' THEN subject ELSE CAST(seq AS TEXT) END AS what,
         error_type, error_code, runbook, at FROM audit WHERE ${calls}
       UNION ALL
       SELECT m.id, ${error} ->> 'type', ${error} ->> 'code', ${error} ->> 'runbook', c.at
       FROM changes c CROSS JOIN messages m WHERE ${sends}
     ), failures AS (
       SELECT error_type, error_code, MAX(runbook) AS runbook, MIN(at) AS at, CAST((MIN(at) - ?) / ? AS INTEGER) AS step
       FROM reports GROUP BY what, error_type, error_code
     )
     SELECT error_type, error_code, MAX(runbook) AS runbook, step, COUNT(*) AS total, MAX(at) AS last_at
     FROM failures GROUP BY error_type, error_code, step`,
    [...calls.values, ...sends.values, since, stepMs],
  );
}

/** Changes when a call fails, in any process. */
export async function latestFailedCallAt(sql: Reader): Promise<number> {
  const row = await sql.get<{ at: number }>(
    "SELECT at FROM audit WHERE error_type IS NOT NULL ORDER BY at DESC LIMIT 1",
  );
  return row?.at ?? 0;
}
