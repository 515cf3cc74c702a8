import type { Change, Dialect, Session, SqlValue, Transaction } from "../database.js";
import { RowCache, type RowEngine } from "./row-cache.js";

export type Work<Result = unknown> = (tx: Transaction) => Promise<Result>;
export type Outcome = { result: unknown } | { error: unknown };

/** One transaction, which any number of jobs may share. */
export class SharedTransaction implements Transaction {
  readonly dialect: Dialect;
  readonly forUpdate: string;
  readonly changes: Change[] = [];

  constructor(
    private readonly session: Session,
    private readonly engine: RowEngine,
    /** Whether an error came from the store, after which the transaction cannot go on. */
    private readonly isFatal: (error: unknown) => boolean,
    readonly rows = new RowCache(engine),
  ) {
    this.dialect = session.dialect;
    this.forUpdate = session.dialect === "postgres" ? " FOR UPDATE" : "";
  }

  async all<Row>(statement: string, values?: readonly SqlValue[]): Promise<Row[]> {
    this.catchUp(statement);
    return this.session.all(statement, values);
  }

  async get<Row>(statement: string, values?: readonly SqlValue[]): Promise<Row | undefined> {
    this.catchUp(statement);
    return this.session.get(statement, values);
  }

  async run(statement: string, values?: readonly SqlValue[]): Promise<number> {
    this.catchUp(statement);
    return this.session.run(statement, values);
  }

  async lock(name: string, when: "first" | "last" = "first"): Promise<void> {
    return this.engine.lock(this.rows, name, when);
  }

  emit(change: Change): void {
    this.changes.push(change);
  }

  /**
   * Runs the jobs in turn, each seeing the writes of those before it, and writes them all out. A job that throws is
   * taken back and fails alone. Where that cannot be done in memory, this rejects, and the caller rolls back.
   */
  async runAll(jobs: readonly { work: Work }[]): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    for (const { work } of jobs) {
      const emitted = this.changes.length;
      this.rows.mark();
      try {
        outcomes.push({ result: await work(this) });
      } catch (error) {
        if (jobs.length === 1 || this.isFatal(error) || !this.rows.undo()) throw error;
        this.changes.length = emitted;
        outcomes.push({ error });
      }
    }
    this.rows.flush();
    return outcomes;
  }

  /** Plain SQL must see what waits in the cache, and the cache must not outlive what plain SQL changes or locks. */
  private catchUp(statement: string): void {
    if (statement.includes(" FOR UPDATE")) this.rows.flush(() => true, true);
    else this.rows.flush((table) => statement.includes(table), !/^\s*SELECT\b/.test(statement));
  }
}
