import type { AnyRow, LockShape, LookupShape, Rows, TableShape } from "../database.js";
import { rowCopier } from "../row-code.js";
import { type Entry, joined, type Key, TableCache } from "./table-cache.js";

/** How an engine moves rows. It tells the cache what it has read or locked, through `learn` and `forget`. */
export interface RowEngine {
  /** Returns nothing when it is done at once. */
  load(cache: RowCache, lookup: LookupShape, key: readonly string[]): Promise<void> | undefined;
  lock(cache: RowCache, name: string, when: "first" | "last"): Promise<void> | undefined;
  lockAhead(cache: RowCache, lock: LockShape, key: string): Promise<void> | undefined;
  /** A failure may show only in the next statement, or the commit. */
  store(table: TableShape, entries: readonly Entry[]): void;
  nextSerial(table: TableShape): Promise<number> | number;
}

/** The rows that the jobs of one transaction have read, and the writes that they have made so far. */
export class RowCache implements Rows {
  private readonly tables = new Map<TableShape, TableCache>();
  private readonly newIds = new Set<string>();
  /** By name, the tables that have been written since `trim`. */
  private readonly written = new Map<string, TableShape>();
  private undoLog: [TableCache, Key, Entry | undefined][] = [];
  /** Whether the store itself has been written to since `mark`. */
  private spilled = false;

  constructor(private readonly engine: RowEngine) {}

  async find(lookup: LookupShape, key: readonly string[]): Promise<AnyRow[]> {
    const { table } = lookup;
    if (table.sums.length > 0 && this.hasUnwrittenSums(table)) this.flush((name) => name === table.name, true);
    const id = joined(key);
    for (;;) {
      const isNew = this.newIds.size > 0 && key.some((value) => this.newIds.has(value));
      const rows = this.of(table).known(lookup, id, isNew);
      if (rows) return rows;
      const loading = this.engine.load(this, lookup, key);
      if (loading) await loading;
    }
  }

  lockAhead(lock: LockShape, key: string): Promise<void> | undefined {
    return this.engine.lockAhead(this, lock, key);
  }

  write(table: TableShape, how: "insert" | "save" | "add", row: AnyRow): void {
    const cache = this.of(table);
    const id = cache.idOf(row);
    const before = cache.entries.get(id);
    if (how === "save" && before) this.change(cache, id, before, row, how);
    else {
      const whole = how === "add" ? summed(table, before, row) : row;
      this.put(cache, id, before, { row: whole, write: how, stored: undefined });
    }
  }

  update(table: TableShape, row: AnyRow, changes: AnyRow): boolean {
    const cache = this.of(table);
    const id = cache.idOf(row);
    const before = cache.entries.get(id);
    if (before) this.change(cache, id, before, Object.assign(rowCopier(table.columns)(before.row), changes), "update");
    return before !== undefined;
  }

  async nextSerial(table: TableShape): Promise<number> {
    return this.engine.nextSerial(table);
  }

  markNew(id: string): void {
    this.newIds.add(id);
  }

  learn(lookup: LookupShape, keys: Iterable<string>, rows: readonly AnyRow[]): void {
    this.of(lookup.table).learn(lookup, keys, rows);
  }

  forget(locked: ReadonlySet<string>): void {
    for (const cache of this.tables.values()) cache.forget(locked);
  }

  /** Writes out these tables. With `stale`, what was read of them is dropped too, for plain SQL is about to change it. */
  flush(named: (table: string) => boolean = () => true, stale = false): void {
    // In one order, so that two transactions cannot deadlock over the rows that they add to.
    const caches = [...this.tables.values()].filter(
      ({ table, unwritten }) => (stale || unwritten.size > 0) && named(table.name),
    );
    for (const cache of caches.sort((a, b) => (a.table.name < b.table.name ? -1 : 1))) {
      if (cache.unwritten.size > 0) {
        this.spilled = true;
        this.written.set(cache.table.name, cache.table);
        this.engine.store(cache.table, cache.takeUnwritten());
      }
      if (stale) this.tables.delete(cache.table);
    }
    if (!stale) return;
    this.spilled = true;
    this.newIds.clear();
  }

  /** Between transactions: drops what has grown past `most` rows or keys, and what cannot be kept true. */
  trim(most: number): void {
    this.newIds.clear();
    for (const [table, cache] of this.tables) {
      // A table may have a second shape, only for reading, which hears nothing of what is written through the first.
      const isOutdated =
        this.written.has(table.name) && (this.written.get(table.name) !== table || table.sums.length > 0);
      if (isOutdated || table.lookups.length === 0 || cache.size > most) this.tables.delete(table);
    }
    this.written.clear();
  }

  /** A job begins. */
  mark(): void {
    this.undoLog = [];
    this.spilled = false;
  }

  /** Takes back the job's writes. False when some may have reached the store, which only a rollback can undo. */
  undo(): boolean {
    if (this.spilled) return false;
    for (const [cache, id, entry] of this.undoLog.reverse()) cache.put(id, entry);
    return true;
  }

  private change(cache: TableCache, id: Key, before: Entry, row: AnyRow, how: "save" | "update"): void {
    if (cache.table.differences(before.row, row).length === 0) return;
    this.put(cache, id, before, { row, write: before.write ?? how, stored: before.write ? before.stored : before.row });
  }

  private put(cache: TableCache, id: Key, before: Entry | undefined, entry: Entry): void {
    this.undoLog.push([cache, id, before]);
    // A plain insert is of a row that the store does not have, whatever was known under its key.
    cache.put(id, entry, entry.write === "insert" ? undefined : before);
  }

  private hasUnwrittenSums(table: TableShape): boolean {
    for (const { write } of this.of(table).unwritten.values()) if (write === "add") return true;
    return false;
  }

  private of(table: TableShape): TableCache {
    let cache = this.tables.get(table);
    if (!cache) {
      cache = new TableCache(table);
      this.tables.set(table, cache);
    }
    return cache;
  }
}

function summed(table: TableShape, before: Entry | undefined, row: AnyRow): AnyRow {
  if (!before?.write) return row;
  if (before.write !== "add") throw new Error(`A row of ${table.name} cannot be both saved and added to.`);
  const sum = rowCopier(table.columns)(row);
  for (const column of table.sums) sum[column] = Number(before.row[column]) + Number(row[column]);
  return sum;
}
