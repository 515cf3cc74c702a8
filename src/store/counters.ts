import type { Reader, Sql } from "./database.js";

/** Use of an allowance in a window that opens with its first use. */
export interface Counter {
  ends_at: number;
  used: number;
}

export function readCounter(sql: Reader, name: string): Promise<Counter | undefined> {
  return sql.get("SELECT ends_at, used FROM counters WHERE name = ?", [name]);
}

/** Takes one from the allowance, if one is left, in a single statement so that processes cannot both take the last. */
export async function takeFromCounter(
  sql: Sql,
  name: string,
  allowance: { limit: number; windowMs: number },
  now: number,
): Promise<Counter & { allowed: boolean }> {
  const taken = await sql.get<Counter>(
    `INSERT INTO counters (name, ends_at, used) VALUES (?, ?, 1) ON CONFLICT (name) DO UPDATE SET
       used = CASE WHEN counters.ends_at <= ? THEN 1 ELSE counters.used + 1 END,
       ends_at = CASE WHEN counters.ends_at <= ? THEN excluded.ends_at ELSE counters.ends_at END
     WHERE counters.ends_at <= ? OR counters.used < ? RETURNING ends_at, used`,
    [name, now + allowance.windowMs, now, now, now, allowance.limit],
  );
  if (taken) return { ...taken, allowed: true };
  return { ends_at: now, used: allowance.limit, ...(await readCounter(sql, name)), allowed: false };
}

/** Gives one back, unless its window has been replaced since. */
export async function returnToCounter(sql: Sql, name: string, endsAt: number): Promise<void> {
  await sql.run("UPDATE counters SET used = used - 1 WHERE name = ? AND ends_at = ? AND used > 0", [name, endsAt]);
}

export async function setCounter(sql: Sql, name: string, counter: Counter): Promise<void> {
  await sql.run(
    `INSERT INTO counters (name, ends_at, used) VALUES (?, ?, ?)
     ON CONFLICT (name) DO UPDATE SET ends_at = excluded.ends_at, used = excluded.used`,
    [name, counter.ends_at, counter.used],
  );
}

export async function pruneCounters(sql: Sql, before: number): Promise<void> {
  await sql.run("DELETE FROM counters WHERE ends_at < ?", [before]);
}
