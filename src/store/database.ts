export type Dialect = "sqlite" | "postgres";
export type SqlValue = string | number | Uint8Array | null;

/** Runs statements written in the SQL that both engines share, with `?` for each value. */
export interface Session {
  readonly dialect: Dialect;
  all<Row>(statement: string, values?: readonly SqlValue[]): Promise<Row[]>;
  get<Row>(statement: string, values?: readonly SqlValue[]): Promise<Row | undefined>;
  /** Resolves to the number of rows changed. */
  run(statement: string, values?: readonly SqlValue[]): Promise<number>;
}

export type AnyRow = Record<string, SqlValue>;

/** A table whose rows are read by key and written whole, so that many can travel in one statement. */
export interface TableShape {
  readonly name: string;
  /** Empty for a table that is only appended to. */
  readonly key: readonly string[];
  readonly columns: readonly string[];
  /** The columns that `add` adds to. */
  readonly sums: readonly string[];
  readonly lookups: readonly LookupShape[];
  /** The columns in which two rows differ. The same columns are always the same list. */
  differences(one: AnyRow, other: AnyRow): readonly string[];
}

/** One way of finding a table's rows, by equality on text columns that an index begins with. */
export interface LookupShape {
  readonly table: TableShape;
  /** Among the table's lookups. */
  readonly place: number;
  readonly columns: readonly string[];
  /** A further condition, in SQL and for a row that is not written yet. */
  readonly only?: { sql: string; holds(row: never): boolean };
  /** Asks the store for just the row in which this column is highest. */
  readonly latest?: string;
  /** No two rows can have one key. */
  readonly unique?: boolean;
  /** Locks the rows until the transaction ends. */
  readonly locks?: boolean;
  /** The statement for one key. */
  readonly select: string;
}

/** Locks rows that another table's rows point to, with no need to read those first. */
export interface LockShape {
  readonly lookup: LookupShape;
  /** Gives keys of `lookup`. It ends with the column that is to hold the key asked for. */
  readonly pointers: string;
}

/** The rows that a transaction has read or will write. `store/tables.ts` is the typed way in. */
export interface Rows {
  find(lookup: LookupShape, key: readonly string[]): Promise<AnyRow[]>;
  /** Resolves once the lock has been asked for. What is read after that is read with it held. */
  lockAhead(lock: LockShape, key: string): Promise<void> | undefined;
  write(table: TableShape, how: "insert" | "save" | "add", row: AnyRow): void;
  /** False, having done nothing, when the row has not been read by key. */
  update(table: TableShape, row: AnyRow, changes: AnyRow): boolean;
  nextSerial(table: TableShape): Promise<number>;
  /** Says that this id was just made up, so that nothing is looked up under it. */
  markNew(id: string): void;
}

/** What a transaction offers to those who only read and write. */
export interface Sql extends Session {
  readonly rows: Rows;
}

/** What the operator's and clients' endpoints can be told of. */
export type EventName =
  | "message.received"
  | "message.status"
  | "message.failed"
  | "conversation.waiting"
  | "conversation.handed_over"
  | "contact.opted_out"
  | "approval.requested"
  | "campaign.finished"
  | "account.alert";

/** Something that happened, for those who wait in this or another process. An id that does not apply is "". */
export interface Change {
  /** `received` and `failed` are news of a message for an agent; `updated` is anything else. */
  kind: "received" | "failed" | "updated";
  message_id: string;
  number_id: string;
  contact_id: string;
  at: number;
  /** Set when it is an event too, which the log then records in the commit of its cause. */
  event?: EventName | null;
  /** JSON: facts of the event that its rows will not keep, such as `{status}`. Never a customer's words or address. */
  detail?: string | null;
}

export interface Transaction extends Sql {
  /** Ends a SELECT whose rows are about to change. Empty on SQLite, which has one writer at a time. */
  readonly forUpdate: string;
  /**
   * Keeps out other transactions that lock the same name, until this one ends. To avoid deadlocks, a name is locked
   * before any contact, unless it is `last`: that is for a counter, which many want and nobody should hold for long.
   * This may resolve sooner than the lock is held, but no later statement runs until it is.
   */
  lock(name: string, when?: "first" | "last"): Promise<void>;
  /** Adds to the change log. Its sequence numbers follow commit order, so a cursor misses nothing. */
  emit(change: Change): void;
}

export interface WriteOptions {
  /** How long to wait for a store that another process has locked. */
  lockWaitMs?: number;
  /** For counters that may be lost in a power cut: the commit does not wait for the disk. */
  volatile?: boolean;
  /**
   * Marks a short job that comes in numbers, and reads by key what it will need. Where statements are dear, jobs that
   * arrive together run this side by side, so that each table is read once for all. It must write nothing, and may
   * not be run at all: what it leaves out is only slower.
   */
  readAhead?: (tx: Transaction) => Promise<unknown>;
}

/** Its own `all` and `get` read committed rows only. */
export interface Database extends Omit<Session, "run"> {
  /**
   * Runs `job` atomically and resolves once it is on disk. A job awaits nothing but its transaction,
   * and may be run again after a conflict, so it has no effects outside the store.
   */
  write<Result>(job: (tx: Transaction) => Promise<Result>, options?: WriteOptions): Promise<Result>;
  /** Calls `wake` whenever the change log may have grown. Resolves to a function that stops it. */
  watch(wake: () => void): Promise<() => void>;
  close(): Promise<void>;
}

export type Reader = Omit<Session, "run"> & { readonly rows?: Rows };

/** The `readAhead` of a job that only writes. */
export async function readsNothing(): Promise<void> {}

export const DEFAULT_LOCK_WAIT_MS = 5000;

/** `?, ?, ?` for a list of values. */
export function marks(values: readonly unknown[]): string {
  return values.length === 0 ? "NULL" : `?${", ?".repeat(values.length - 1)}`;
}

/** Collects the conditions of a WHERE clause with their values. */
export class Conditions {
  private readonly parts: string[] = [];
  readonly values: SqlValue[] = [];

  add(condition: string, ...values: SqlValue[]): this {
    this.parts.push(condition);
    this.values.push(...values);
    return this;
  }

  /** Adds the condition only when there is a value to compare with. */
  optional(condition: string, value: SqlValue | undefined): this {
    return value === undefined ? this : this.add(condition, value);
  }

  oneOf(column: string, values: readonly SqlValue[]): this {
    return this.add(`${column} IN (${marks(values)})`, ...values);
  }

  toString(): string {
    return this.parts.length === 0 ? "1 = 1" : this.parts.join(" AND ");
  }
}

export const POOLER_CURE =
  "connect to Postgres directly, or give PgBouncer pool_mode = session and ignore_startup_parameters = lock_timeout,statement_timeout,idle_in_transaction_session_timeout. A pooler in transaction mode breaks LISTEN and prepared statements";
