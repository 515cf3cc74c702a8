import { type AnyRow, marks, type Reader, type Sql } from "./database.js";
import { insertInto } from "./statements.js";

/** Nothing is done here, for this reason. */
interface Exempt {
  exempt: string;
}

/** `delete` removes the rows. */
export type Erasing = "delete" | Exempt | ((sql: Sql, values: readonly string[]) => Promise<unknown>);

/**
 * `move` hands the rows to the contact that stays, and `delete` drops them. `uniqueWith` is `move` for a table whose
 * key is the contact and these columns: where both contacts have a row, that of the one that stays wins.
 */
export type Merging =
  | "move"
  | "delete"
  | { uniqueWith: readonly string[] }
  | ((sql: Sql, fromId: string, intoId: string) => Promise<unknown>);

/** What becomes of one table's rows. Each of the three columns that the table has needs its rule. */
export interface TableRules {
  /** `keptWithOptOut` spares the rows when a person is forgotten and their opt-out is not. */
  contact_id?: { forget: Erasing; merge: Merging; keptWithOptOut?: true };
  /** When the message is erased, by `forget` or retention. */
  message_id?: Erasing;
  /** When the person at that address is forgotten. */
  alias?: Erasing;
  /** Retention deletes the rows whose time in this column is too old. */
  expiresBy?: string;
  /**
   * Without this, a restore takes the table back in time. `clear` empties it. `keep` takes it as the replaced store
   * had it, and names it so in the report.
   */
  restore?: "clear" | { keep: string };
}

export async function erase(
  sql: Sql,
  { table, column }: { table: string; column: string },
  rule: Erasing | undefined,
  values: readonly string[],
): Promise<void> {
  if (values.length === 0) return;
  if (rule === "delete") await sql.run(`DELETE FROM ${table} WHERE ${column} IN (${marks(values)})`, values);
  else if (typeof rule === "function") await rule(sql, values);
}

export async function merge(sql: Sql, table: string, rule: Merging, fromId: string, intoId: string): Promise<void> {
  if (typeof rule === "function") return void (await rule(sql, fromId, intoId));
  const drop = `DELETE FROM ${table} WHERE contact_id = ?`;
  if (rule === "delete") return void (await sql.run(drop, [fromId]));
  if (rule !== "move") {
    const same = rule.uniqueWith.map((column) => ` AND kept.${column} = ${table}.${column}`).join("");
    await sql.run(`${drop} AND EXISTS (SELECT 1 FROM ${table} kept WHERE kept.contact_id = ?${same})`, [
      fromId,
      intoId,
    ]);
  }
  await sql.run(`UPDATE ${table} SET contact_id = ? WHERE contact_id = ?`, [intoId, fromId]);
}

/** None when a SQLite store is of a format from before the table. */
export async function everyRow(sql: Reader, table: string): Promise<AnyRow[]> {
  const exists = await sql.get("SELECT 1 FROM sqlite_master WHERE name = ?", [table]);
  return exists ? sql.all(`SELECT * FROM ${table}`) : [];
}

export async function replaceRows(sql: Sql, table: string, rows: readonly AnyRow[]): Promise<void> {
  await sql.run(`DELETE FROM ${table}`);
  await insertSalvaged(sql, table, rows);
}

/** Takes only the columns that this SQLite store has, since the rows may come from a newer release. */
export async function insertSalvaged(sql: Sql, table: string, rows: readonly object[]): Promise<void> {
  const own = await sql.all<{ name: string }>("SELECT name FROM pragma_table_info(?)", [table]);
  for (const row of rows) {
    const known = Object.entries(row).filter(([column]) => own.some(({ name }) => name === column));
    await insertInto(sql, table, Object.fromEntries(known));
  }
}
