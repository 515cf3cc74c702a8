import type { AnyRow, LookupShape, SqlValue, TableShape } from "../database.js";
import { KEY_SEPARATOR, keyReader, rowComparer } from "../row-code.js";

/** A row as a transaction sees it. Entries are replaced and never changed, so that a job can be undone. */
export interface Entry {
  row: AnyRow;
  /** What the store has yet to be told. */
  write: "insert" | "save" | "update" | "add" | undefined;
  /** Of a row that waits to be written: how the store has it, if it is known to. */
  stored: AnyRow | undefined;
}

/** A row's key, or a lookup's, as `keyReader` gives it. */
export type Key = SqlValue | undefined;

/** The rows that may have one key of a lookup. `complete` once the store has been asked for its own. */
interface Candidates {
  ids: Key[];
  complete: boolean;
}

export function joined(key: readonly string[]): string {
  return key.length === 1 ? (key[0] as string) : key.join(KEY_SEPARATOR);
}

function asStored(row: AnyRow): Entry {
  return { row, write: undefined, stored: undefined };
}

/** What is known under one lookup. */
class Index {
  readonly keys = new Map<Key, Candidates>();
  readonly keyIn: (row: AnyRow) => Key;
  private readonly compareKeys: (one: AnyRow, other: AnyRow) => number;

  constructor(private readonly lookup: LookupShape) {
    this.keyIn = keyReader(lookup.columns);
    this.compareKeys = rowComparer(lookup.columns);
  }

  /** Whether a change to a row leaves it where the lookup found it. */
  ignores(before: AnyRow, after: AnyRow): boolean {
    const { only, latest } = this.lookup;
    if (latest && before[latest] !== after[latest]) return false;
    return this.compareKeys(before, after) === 0 && only?.holds(before as never) === only?.holds(after as never);
  }

  /** The key under which the lookup finds this row, if it does. */
  finds(row: AnyRow): Key {
    return this.lookup.only?.holds(row as never) === false ? undefined : this.keyIn(row);
  }

  at(key: Key): Candidates {
    let candidates = this.keys.get(key);
    if (!candidates) {
      candidates = { ids: [], complete: false };
      this.keys.set(key, candidates);
    }
    return candidates;
  }

  list(key: Key, id: Key): void {
    const candidates = this.at(key);
    // An array that is pushed to reserves room for many more, and most keys have one row.
    if (candidates.ids.length === 0) candidates.ids = [id];
    else if (!candidates.ids.includes(id)) candidates.ids.push(id);
  }
}

/** One table's rows in one transaction. */
export class TableCache {
  readonly entries = new Map<Key, Entry>();
  /** The entries that wait to be written, in order. */
  readonly unwritten = new Map<Key, Entry>();
  readonly idOf: (row: AnyRow) => Key;
  /** In the order of the table's lookups. */
  private readonly indexes: Index[] = [];

  constructor(readonly table: TableShape) {
    let appended = 0;
    this.idOf = table.key.length > 0 ? keyReader(table.key) : () => appended++;
  }

  get size(): number {
    return this.indexes.reduce((most, { keys }) => Math.max(most, keys.size), this.entries.size);
  }

  /** Undefined when the store must be asked. With `isNew`, it is known to have none. */
  known(lookup: LookupShape, key: string, isNew: boolean): AnyRow[] | undefined {
    const index = this.indexOf(lookup);
    const candidates = index.keys.get(key);
    if (!candidates) return isNew ? [] : undefined;
    const rows: AnyRow[] = [];
    let complete = isNew || candidates.complete;
    for (const id of candidates.ids) {
      const entry = this.entries.get(id);
      if (!entry) return undefined;
      if (index.finds(entry.row) !== key) {
        // The store gave only the latest, and may have another now that this one is out.
        if (lookup.latest && !entry.write) return undefined;
        continue;
      }
      if (lookup.unique && (entry.write || !lookup.locks)) complete = true;
      rows.push(entry.row);
    }
    return complete ? rows : undefined;
  }

  /** Takes in the store's answer for these keys. A row that we have changed stays as we have it. */
  learn(lookup: LookupShape, keys: Iterable<string>, rows: readonly AnyRow[]): void {
    const index = this.indexOf(lookup);
    for (const key of keys) {
      const candidates = index.at(key);
      if (candidates.ids.length > 0) candidates.ids = candidates.ids.filter((id) => this.unwritten.has(id));
      candidates.complete = true;
    }
    for (const row of rows) {
      const id = this.idOf(row);
      if (!this.unwritten.has(id)) this.entries.set(id, asStored(row));
      index.list(index.keyIn(row), id);
    }
  }

  put(id: Key, entry: Entry | undefined, replaced?: Entry): void {
    if (entry) this.entries.set(id, entry);
    else this.entries.delete(id);
    if (!entry?.write) return void this.unwritten.delete(id);
    this.unwritten.set(id, entry);
    for (const lookup of this.table.lookups) {
      const index = this.indexOf(lookup);
      const key = replaced && index.ignores(replaced.row, entry.row) ? undefined : index.finds(entry.row);
      if (key !== undefined) index.list(key, id);
    }
  }

  /** Hands over what waits to be written, which from now on counts as stored. */
  takeUnwritten(): Entry[] {
    const taken = [...this.unwritten.values()];
    for (const [id, { row, write }] of this.unwritten) {
      // Of a sum we know only our own share.
      if (write === "add") this.entries.delete(id);
      else this.entries.set(id, asStored(row));
    }
    this.unwritten.clear();
    return taken;
  }

  /** Drops what was read under, or holds, one of these values. Whoever had their locks before us may have changed it. */
  forget(locked: ReadonlySet<unknown>): void {
    for (const [id, { row, write }] of this.entries) {
      if (!write && Object.values(row).some((value) => locked.has(value))) this.entries.delete(id);
    }
    this.indexes.forEach(({ keys }) => {
      for (const [key, candidates] of keys) {
        const parts = candidates.complete ? String(key).split(KEY_SEPARATOR) : [];
        if (parts.some((value) => locked.has(value))) candidates.complete = false;
      }
    });
  }

  private indexOf(lookup: LookupShape): Index {
    this.indexes[lookup.place] ??= new Index(lookup);
    return this.indexes[lookup.place] as Index;
  }
}
