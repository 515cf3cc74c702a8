import type { AnyRow, LockShape, LookupShape, Session, SqlValue, TableShape } from "../database.js";
import { keyReader } from "../row-code.js";
import { onConflict } from "../tables.js";
import { everyJobWaits } from "./postgres-pipeline.js";
import { storable } from "./postgres-session.js";
import type { RowCache, RowEngine } from "./row-cache.js";
import { type Entry, joined } from "./table-cache.js";

/**
 * Every transaction takes its locks in this order, each kind in one sorted statement. Only a lock that reading ahead
 * did not foresee can deadlock, such as that of a merge, and Postgres then has one run again.
 */
const RANKS = { read: 0, first: 1, rows: 2, last: 3 };

type Wanted = LookupShape | "first" | "last";

interface Request {
  rank: number;
  keys: Map<string, readonly string[]>;
  /** Of a lock: the keys to look for in other tables, by the statement that does so, and who waits for it to be sent. */
  pointers: Map<string, string[]>;
  onSent: (() => void)[];
  done: Promise<void>;
  resolve(): void;
  reject(error: unknown): void;
}

/** Advisory locks span the database, in which other schemas may hold other stores. */
export function lockOn(name: string): string {
  return `SELECT pg_advisory_xact_lock(hashtextextended(concat(current_schema(), ':', ${name}::text), 0))`;
}

/** Moves one transaction's rows in sets: what is asked for at the same moment goes in one statement. */
export class PostgresRows implements RowEngine {
  private readonly requests = new Map<Wanted, Request>();
  private readonly held = new Set<string>();
  private readonly serials = new Map<TableShape, number[]>();
  private serving = false;

  /** `expected` is about how many rows the transaction will add. */
  constructor(
    private readonly session: Session,
    private expected: number,
  ) {}

  load(cache: RowCache, lookup: LookupShape, key: readonly string[]): Promise<void> {
    return this.request(cache, lookup, lookup.locks ? RANKS.rows : RANKS.read, key);
  }

  lock(cache: RowCache, name: string, when: "first" | "last"): Promise<void> | undefined {
    return this.held.has(name) ? undefined : this.request(cache, when, RANKS[when], [name]);
  }

  lockAhead(cache: RowCache, { lookup, pointers }: LockShape, key: string): Promise<void> {
    const request = this.pending(cache, lookup, RANKS.rows);
    if (!request.pointers.get(pointers)?.push(key)) request.pointers.set(pointers, [key]);
    return new Promise((resolve) => request.onSent.push(resolve));
  }

  store(table: TableShape, entries: readonly Entry[]): void {
    const source = `json_populate_recordset(NULL::${table.name}, ?)`;
    // Updates go first, since one may free a unique key for a new row.
    const updates = groupBy(
      entries,
      ({ row, write, stored }) => write === "update" && table.differences(stored ?? row, row),
    );
    for (const [columns, group] of updates) {
      if (columns.length === 0) continue;
      const settings = columns.map((column) => `${column} = v.${column}`).join(", ");
      const sameKey = table.key.map((column) => `t.${column} = v.${column}`).join(" AND ");
      const update = `UPDATE ${table.name} t SET ${settings} FROM ${source} v WHERE ${sameKey}`;
      this.post(update, asJson(group, [...table.key, ...columns]));
    }
    const columns = table.columns.join(", ");
    const keyIn = ({ row }: Entry): string => String(keyReader(table.key)(row));
    for (const [how, group] of groupBy(entries, ({ write }) => write !== "update" && write)) {
      // No lock guards these, so all transactions must take them in one order.
      if (how === "add") group.sort((a, b) => (keyIn(a) < keyIn(b) ? -1 : 1));
      const ending = how === "insert" ? "" : onConflict(table, how === "add");
      const insert = `INSERT INTO ${table.name} (${columns}) SELECT ${columns} FROM ${source} ${ending}`;
      this.post(insert, asJson(group, table.columns));
    }
  }

  async nextSerial(table: TableShape): Promise<number> {
    const spare = this.serials.get(table)?.pop();
    if (spare !== undefined) return spare;
    const drawn = await this.session.all<{ seq: number }>(
      `SELECT nextval((SELECT pg_get_serial_sequence('${table.name}', 'seq')::regclass)) AS seq
       FROM generate_series(1, ?::int) ORDER BY 1 DESC`,
      [this.expected],
    );
    this.expected *= 8;
    this.serials.set(
      table,
      drawn.map(({ seq }) => seq),
    );
    return this.nextSerial(table);
  }

  /** If it fails, so does the next statement, with its error. */
  private post(statement: string, value: string): void {
    this.session.run(statement, [value]).catch(() => {});
  }

  private request(cache: RowCache, wanted: Wanted, rank: number, key: readonly string[]): Promise<void> {
    const request = this.pending(cache, wanted, rank);
    request.keys.set(joined(key), key);
    return request.done;
  }

  private pending(cache: RowCache, wanted: Wanted, rank: number): Request {
    const request = this.requests.get(wanted) ?? newRequest(rank);
    this.requests.set(wanted, request);
    if (!this.serving) void this.serve(cache);
    return request;
  }

  /**
   * Plain reads go first, so that by the time of a lock every job has said which it wants. They may also follow a lock
   * that has not been answered yet, which nothing else does.
   */
  private async serve(cache: RowCache): Promise<void> {
    this.serving = true;
    let locking: Promise<unknown> | undefined;
    for (await everyJobWaits(); this.requests.size > 0 || locking; await everyJobWaits()) {
      const lowest = Math.min(...Array.from(this.requests.values(), ({ rank }) => rank));
      const due = [...this.requests].filter(([, { rank }]) => rank === lowest && (rank === RANKS.read || !locking));
      const answers = Promise.all(due.map(([wanted, request]) => this.answer(cache, wanted, request)));
      if (lowest === RANKS.rows && !locking) locking = answers;
      else {
        await Promise.all([locking, answers]);
        locking = undefined;
      }
    }
    this.serving = false;
  }

  private answer(cache: RowCache, wanted: Wanted, request: Request): Promise<void> {
    this.requests.delete(wanted);
    const asking =
      typeof wanted === "string" ? this.lockNames(cache, [...request.keys.keys()]) : this.read(cache, wanted, request);
    for (const goOn of request.onSent) goOn();
    return asking.then(request.resolve, request.reject);
  }

  /** Nobody need wait for these: whatever is sent after them runs once they are held. */
  private async lockNames(cache: RowCache, names: string[]): Promise<void> {
    this.post(`${lockOn("name")} FROM unnest(?::text[]) AS name`, textArray(names.sort()));
    for (const name of names) this.held.add(name);
    cache.forget(new Set(names));
  }

  private async read(cache: RowCache, lookup: LookupShape, request: Request): Promise<void> {
    if (lookup.locks) return this.lockRows(cache, lookup, request);
    const all = [...request.keys.values()];
    const arrays = lookup.columns.map((_, index) => textArray(all.map((key) => key[index] ?? "")));
    cache.learn(lookup, request.keys.keys(), await this.session.all<AnyRow>(selectMany(lookup), arrays));
  }

  private async lockRows(cache: RowCache, lookup: LookupShape, { keys, pointers }: Request): Promise<void> {
    const [column = ""] = lookup.columns;
    const sources = [...pointers].sort(([a], [b]) => (a < b ? -1 : 1));
    const lists = ["?::text[]", ...sources.map(([select]) => `ARRAY(${select} = ANY (?::text[]))`)];
    const where = `${column} = ANY (${lists.join(" || ")}) AND ${lookup.only?.sql ?? "1 = 1"}`;
    const rows = await this.session.all<AnyRow>(
      `SELECT * FROM ${lookup.table.name} WHERE ${where} ORDER BY ${column} FOR UPDATE`,
      [[...keys.keys()], ...sources.map(([, sought]) => sought)].map(textArray),
    );
    const locked = new Set([...keys.keys(), ...rows.map((row) => String(row[column]))]);
    cache.forget(locked);
    cache.learn(lookup, locked, rows);
  }
}

function selectMany({ columns, select }: LookupShape): string {
  if (columns.length === 0) return select;
  // The OFFSET keeps the planner to one index probe for each key, whatever it believes of the table's size.
  let place = 0;
  const forOneKey = select.replaceAll("?", () => `wanted.k${place++}`);
  const keys = `unnest(${columns.map(() => "?::text[]")}) AS wanted (${columns.map((_, index) => `k${index}`)})`;
  return `SELECT found.* FROM ${keys}, LATERAL (${forOneKey} OFFSET 0) AS found`;
}

function newRequest(rank: number): Request {
  const request = { rank, keys: new Map(), pointers: new Map(), onSent: [] as Request["onSent"] } as Request;
  request.done = new Promise((resolve, reject) => Object.assign(request, { resolve, reject }));
  // Those who lock ahead meet a failure in their next statement.
  request.done.catch(() => {});
  return request;
}

function groupBy<Name>(
  entries: readonly Entry[],
  nameOf: (entry: Entry) => Name | false | undefined,
): Map<Name, Entry[]> {
  const groups = new Map<Name, Entry[]>();
  for (const entry of entries) {
    const name = nameOf(entry);
    if (name && !groups.get(name)?.push(entry)) groups.set(name, [entry]);
  }
  return groups;
}

function textArray(values: readonly string[]): string {
  return `{${values.map((value) => `"${value.replace(/["\\]/g, "\\$&")}"`).join(",")}}`;
}

/** A column that is left out reads as NULL. */
function asJson(entries: readonly Entry[], columns: readonly string[]): string {
  const rows = entries.map(({ row }) => {
    const given: Record<string, SqlValue> = {};
    for (const column of columns) {
      const value = row[column];
      if (value !== null && value !== undefined) given[column] = storable(value);
    }
    return given;
  });
  return JSON.stringify(rows);
}
