import type { AnyRow, LookupShape, Reader, Sql, SqlValue, TableShape } from "./database.js";
import { rowComparer, rowCopier, rowMerger } from "./row-code.js";

type Column<Row> = keyof Row & string;

interface LookupOptions<Row> extends Pick<LookupShape, "unique" | "locks"> {
  only?: { sql: string; holds(row: Row): boolean };
  latest?: Column<Row>;
}

/** Resolves to the rows with these values in the lookup's columns, in no fixed order. Do not change them. */
export type Lookup<Row> = (sql: Reader, ...key: string[]) => Promise<Row[]>;

/**
 * A table that sends and webhooks use all the time. Inside a transaction each key is read once, and writes wait for
 * the commit, where those of all its jobs go together. Plain SQL that names the table sees them all the same.
 */
export class Table<Row extends object> implements TableShape {
  readonly name: string;
  readonly key: readonly Column<Row>[];
  readonly columns: readonly Column<Row>[];
  readonly sums: readonly Column<Row>[];
  readonly lookups: LookupShape[] = [];
  private readonly listsOfColumns = new Map<number, readonly string[]>();

  constructor(shape: {
    name: string;
    key: readonly Column<Row>[];
    columns: readonly Column<Row>[];
    sums?: readonly Column<Row>[];
  }) {
    this.name = shape.name;
    this.key = shape.key;
    this.columns = shape.columns;
    this.sums = shape.sums ?? [];
  }

  /** Declare it beside the table, so that it hears of every write. */
  lookup(columns: readonly Column<Row>[], options: LookupOptions<Row> = {}): Lookup<Row> {
    const conditions = [...columns.map((column) => `${column} = ?`), options.only?.sql ?? "1 = 1"];
    const order = options.latest ? ` ORDER BY ${options.latest} DESC LIMIT 1` : "";
    const select = `SELECT * FROM ${this.name} WHERE ${conditions.join(" AND ")}${order}`;
    const unique = options.unique ?? (columns.length > 0 && columns.join() === this.key.join());
    const { only, latest, locks } = options;
    const shape = { table: this, place: this.lookups.length, columns, only, latest, unique, locks, select };
    this.lookups.push(shape);
    return (sql, ...key) => (sql.rows ? sql.rows.find(shape, key) : sql.all(select, key)) as Promise<Row[]>;
  }

  /** For reading ahead: locks the row named in `column` of another table's row. Declare the locking lookup first. */
  lockerVia(table: string, by: string, column: string): (sql: Sql, key: string) => Promise<void> | undefined {
    const lookup = this.lookups.find(({ locks }) => locks);
    if (!lookup) throw new Error(`No lookup locks ${this.name}.`);
    const lock = { lookup, pointers: `SELECT ${column} FROM ${table} WHERE ${by}` };
    return (sql, key) => sql.rows.lockAhead(lock, key);
  }

  /** If another transaction has taken its key meanwhile, this one runs again. */
  insert(sql: Sql, row: Row): void {
    sql.rows.write(this, "insert", this.copy(row));
  }

  /** Inserts the row, or replaces the one with its key. */
  save(sql: Sql, row: Row): void {
    sql.rows.write(this, "save", this.copy(row));
  }

  /** Adds to the `sums` of the row with this key, and replaces its other columns. It takes no lock until the commit. */
  add(sql: Sql, row: Row): void {
    sql.rows.write(this, "add", row as AnyRow);
  }

  /** Changes some columns of the row that has `row`'s key. */
  async update(sql: Sql, row: Partial<Row>, changes: Partial<Row>): Promise<void> {
    if (sql.rows.update(this, row as AnyRow, changes as AnyRow)) return;
    const key = this.key.map((column) => row[column] as SqlValue);
    await sql.run(updateOne(this, Object.keys(changes)), [...(Object.values(changes) as SqlValue[]), ...key]);
  }

  differences(one: AnyRow, other: AnyRow): readonly string[] {
    const bits = rowComparer(this.columns)(one, other);
    let columns = this.listsOfColumns.get(bits);
    if (!columns) {
      columns = this.columns.filter((column) => one[column] !== other[column]);
      this.listsOfColumns.set(bits, columns);
    }
    return columns;
  }

  /** With every column, and without the fields of any row that it was joined to. What `row` lacks is null. */
  copy(row: Partial<Row>): Row & AnyRow {
    return rowCopier(this.columns)(row) as Row & AnyRow;
  }
}

/** Makes one row of two, whose tables have no column in common. */
export function joinerOf<Left extends object, Right extends object>(
  left: Table<Left>,
  right: Table<Right>,
): (one: Left, other: Right) => Left & Right {
  const columns = [...left.columns, ...right.columns];
  return (one, other) => rowMerger(columns)(one, other) as Left & Right;
}

export function updateOne(table: TableShape, columns: readonly string[]): string {
  return `UPDATE ${table.name} SET ${columns.join(" = ?, ")} = ? WHERE ${table.key.join(" = ? AND ")} = ?`;
}

/** The end of an INSERT that replaces, or adds to, the row that has its key. */
export function onConflict(table: TableShape, adding: boolean): string {
  const others = table.columns.filter((column) => !table.key.includes(column));
  const settings = (others.length > 0 ? others : table.key).map((column) => {
    const kept = adding && table.sums.includes(column) ? `${table.name}.${column} + ` : "";
    return `${column} = ${kept}excluded.${column}`;
  });
  return `ON CONFLICT (${table.key.join(", ")}) DO UPDATE SET ${settings.join(", ")}`;
}
