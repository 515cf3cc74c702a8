import type { Reader, Sql } from "./database.js";

/** How often something has happened, and when it last did. */
export interface Tally {
  total: number;
  last_at: number;
}

export async function addToTally(sql: Sql, name: string, count: number, at: number): Promise<void> {
  await sql.run(
    `INSERT INTO tallies (name, total, last_at) VALUES (?, ?, ?)
     ON CONFLICT (name) DO UPDATE SET total = tallies.total + excluded.total, last_at = excluded.last_at`,
    [name, count, at],
  );
}

export async function readTallies(sql: Reader): Promise<Map<string, Tally>> {
  const rows = await sql.all<Tally & { name: string }>("SELECT name, total, last_at FROM tallies");
  return new Map(rows.map((row) => [row.name, row]));
}
