import { type AnyRow, type LookupShape, marks, type TableShape } from "../database.js";
import { valuesReader } from "../row-code.js";
import { onConflict, updateOne } from "../tables.js";
import type { RowCache, RowEngine } from "./row-cache.js";
import type { SqliteSession } from "./sqlite-session.js";
import { type Entry, joined } from "./table-cache.js";

/** A statement costs SQLite no round trip, so each row has its own, at the moment when it is wanted. */
export class SqliteRows implements RowEngine {
  private readonly inserts = new Map<TableShape, Record<"insert" | "save" | "add", string>>();
  /** By the list of columns that it sets. */
  private readonly updates = new Map<readonly string[], { text: string; columns: readonly string[] }>();
  private readonly serials = new Map<TableShape, number>();

  constructor(private readonly session: SqliteSession) {}

  /** Another process may have written since the last transaction. */
  begin(): void {
    this.serials.clear();
  }

  load(cache: RowCache, lookup: LookupShape, key: readonly string[]): undefined {
    cache.learn(lookup, [joined(key)], this.session.allNow<AnyRow>(lookup.select, key));
  }

  /** There is one writer at a time. */
  lock(): undefined {}
  lockAhead(): undefined {}

  store(table: TableShape, entries: readonly Entry[]): void {
    // First, since one may free a unique key for a new row.
    for (const { row, stored } of entries) if (stored) this.update(table, table.differences(stored, row), row);
    const inserts = this.insertsOf(table);
    const valuesIn = valuesReader(table.columns);
    for (const { row, stored, write } of entries) {
      if (!stored) this.session.runNow(inserts[write as keyof typeof inserts], valuesIn(row));
    }
  }

  nextSerial(table: TableShape): number {
    const highest = (): number =>
      this.session.allNow<{ seq: number | null }>(`SELECT MAX(seq) AS seq FROM ${table.name}`)[0]?.seq ?? 0;
    const next = (this.serials.get(table) ?? highest()) + 1;
    this.serials.set(table, next);
    return next;
  }

  private update(table: TableShape, changed: readonly string[], row: AnyRow): void {
    if (changed.length === 0) return;
    let update = this.updates.get(changed);
    if (!update) {
      update = { text: updateOne(table, changed), columns: [...changed, ...table.key] };
      this.updates.set(changed, update);
    }
    this.session.runNow(update.text, valuesReader(update.columns)(row));
  }

  private insertsOf(table: TableShape): Record<"insert" | "save" | "add", string> {
    const known = this.inserts.get(table);
    if (known) return known;
    const insert = `INSERT INTO ${table.name} (${table.columns.join(", ")}) VALUES (${marks(table.columns)})`;
    const inserts = {
      insert,
      save: `${insert} ${onConflict(table, false)}`,
      add: `${insert} ${onConflict(table, true)}`,
    };
    this.inserts.set(table, inserts);
    return inserts;
  }
}
