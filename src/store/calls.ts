import { Conditions, type Reader } from "./database.js";
import type { StoredEvent } from "./events.js";

/** A call, dated by the earliest of its events. */
export interface CallKey {
  subject: string;
  started_at: number;
}

export interface CallFilter {
  numberIds: readonly string[];
  contactId?: string;
  since?: number;
  /** Continues after this call. */
  before?: CallKey;
}

function ofCalls(numberIds: readonly string[]): Conditions {
  return new Conditions().add("field = 'calls' AND subject IS NOT NULL").oneOf("number_id", numberIds);
}

/** Newest first. */
export function listCallKeys(sql: Reader, filter: CallFilter, limit: number): Promise<CallKey[]> {
  const where = ofCalls(filter.numberIds).optional(
    `subject IN (SELECT e.subject FROM events e JOIN aliases a ON a.alias = e.alias
                 WHERE e.field = 'calls' AND a.contact_id = ?)`,
    filter.contactId,
  );
  const having = new Conditions().add("MIN(at) >= ?", filter.since ?? 0);
  if (filter.before) having.add("(MIN(at), subject) < (?, ?)", filter.before.started_at, filter.before.subject);
  return sql.all(
    `SELECT subject, MIN(at) AS started_at FROM events WHERE ${where} GROUP BY subject HAVING ${having}
     ORDER BY started_at DESC, subject DESC LIMIT ?`,
    [...where.values, ...having.values, limit],
  );
}

/** Oldest first. */
export function eventsOfCalls(sql: Reader, numberIds: readonly string[], callIds: string[]): Promise<StoredEvent[]> {
  const where = ofCalls(numberIds).oneOf("subject", callIds);
  return sql.all(`SELECT * FROM events WHERE ${where} ORDER BY at, seq`, where.values);
}
