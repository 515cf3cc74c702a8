/**
 * Copies, compares and takes apart rows. One loop over the columns of every table is several times slower in V8 than
 * code that names them, and a send handles a dozen rows. So each list of columns is compiled once, when first used.
 */
import { compileFunction } from "node:vm";
import type { AnyRow, SqlValue } from "./database.js";

type Columns = readonly string[];

export const KEY_SEPARATOR = "\0";

/** `expression` is given each name as a string literal, so none can become code. Keep `columns`: it is the cache's key. */
function compiler<Code>(parameters: string[], expression: (names: string[]) => string): (columns: Columns) => Code {
  const compiled = new WeakMap<Columns, Code>();
  return (columns) => {
    let code = compiled.get(columns);
    if (!code) {
      // Unlike `new Function`, this also works where Node was told to refuse code made from strings.
      code = compileFunction(`return ${expression(columns.map((name) => JSON.stringify(name)))}`, parameters) as Code;
      compiled.set(columns, code);
    }
    return code;
  };
}

/** `{ a: row.a ?? null, b: row.b ?? null }` */
export const rowCopier = compiler<(row: object) => AnyRow>(
  ["row"],
  (names) => `{ ${names.map((name) => `${name}: row[${name}] ?? null`)} }`,
);

/** As `{ ...row, ...changes }`, for these columns alone. */
export const rowMerger = compiler<(row: object, changes: object) => AnyRow>(
  ["row", "changes"],
  (names) => `{ ${names.map((name) => `${name}: changes[${name}] === undefined ? row[${name}] : changes[${name}]`)} }`,
);

/** `{ a: cells[0], b: cells[1] }` */
export const rowBuilder = compiler<(cells: unknown[]) => AnyRow>(
  ["cells"],
  (names) => `{ ${names.map((name, place) => `${name}: cells[${place}]`)} }`,
);

/** `[row.a ?? null, row.b ?? null]` */
export const valuesReader = compiler<(row: AnyRow) => SqlValue[]>(
  ["row"],
  (names) => `[${names.map((name) => `row[${name}] ?? null`)}]`,
);

/** `row.a + KEY_SEPARATOR + row.b`, or nothing when either is null. A key of one column is its value as it is. */
export const keyReader = compiler<(row: AnyRow) => SqlValue | undefined>(["row"], (names) => {
  const values = names.map((name) => `row[${name}]`);
  const whenNull = values.map((value) => `${value} === null ? undefined : `).join("");
  return whenNull + (values.join(` + ${JSON.stringify(KEY_SEPARATOR)} + `) || '""');
});

/** A number with a bit set for each column in which two rows differ. */
export const rowComparer = compiler<(one: AnyRow, other: AnyRow) => number>(["one", "other"], (names) => {
  if (!Number.isSafeInteger(2 ** names.length - 1)) throw new Error(`${names.length} columns do not fit in a number.`);
  return names.map((name, place) => `(one[${name}] === other[${name}] ? 0 : ${2 ** place})`).join(" + ") || "0";
});
