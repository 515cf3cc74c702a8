import { marks, type Reader, type Sql, type SqlValue } from "./database.js";

/** Counts the rows of a FROM clause, which may have a WHERE. */
export async function countRows(sql: Reader, from: string, values?: readonly SqlValue[]): Promise<number> {
  return (await sql.get<{ total: number }>(`SELECT COUNT(*) AS total ${from}`, values))?.total ?? 0;
}

/** The row's fields name the columns. */
export async function insertInto(sql: Sql, table: string, row: object): Promise<void> {
  const values: SqlValue[] = Object.values(row);
  await sql.run(`INSERT INTO ${table} (${Object.keys(row).join(", ")}) VALUES (${marks(values)})`, values);
}
