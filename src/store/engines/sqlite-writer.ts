import { setTimeout as delay } from "node:timers/promises";
import { isFailure } from "../../utils/errors/failures.js";
import type { SqliteConnection } from "../../utils/sqlite.js";
import { type Change, DEFAULT_LOCK_WAIT_MS, type Transaction, type WriteOptions } from "../database.js";
import { gather, MAX_BATCH, type QueuedJob, settle } from "./job-queue.js";
import { RowCache } from "./row-cache.js";
import { WriteAheadLog } from "./sqlite-log.js";
import { SqliteRows } from "./sqlite-rows.js";
import { explainSqliteError, isBusy, SqliteSession } from "./sqlite-session.js";
import { type Outcome, SharedTransaction } from "./transaction.js";

interface Job extends QueuedJob {
  /** By the monotonic timer: how long a lock is held has nothing to do with the rules' clock. */
  deadline: number;
  /** It was in a batch that failed, and now gets a savepoint of its own. */
  alone?: true;
}

const LOG_CHANGE =
  "INSERT INTO changes (kind, message_id, number_id, contact_id, at, event, detail) VALUES (?, ?, ?, ?, ?, ?, ?)";
/** Of each table: about the sends whose statuses are still to come, at full speed. */
const MOST_ROWS_KEPT = 2000;

/** After a disk error SQLite may have rolled back by itself, so the whole batch fails. */
function endsTransaction(error: unknown): boolean {
  return isFailure(error, "store_full") || isFailure(error, "store_unavailable");
}

function rejectAll(jobs: readonly Job[], error: unknown): void {
  for (const job of jobs) job.reject(explainSqliteError(error));
}

/** The writing connection. Jobs that arrive together share one commit, since the disk is most of its cost. */
export class SqliteWriter extends SqliteSession {
  private readonly engine = new SqliteRows(this);
  private queue: Job[] = [];
  private emitted: Change[] = [];
  private draining: Promise<void> | undefined;
  /** Until the latest batch has been answered. */
  private syncing: Promise<void> | undefined;
  /** Kept from one transaction to the next, while no other process writes. */
  private rows = new RowCache(this.engine);
  private dataVersion: number | undefined;
  private readonly log: WriteAheadLog;
  /** Called once a commit that added to the change log is on disk. */
  onChange: () => void = () => {};

  constructor(connection: SqliteConnection, file: string) {
    super(connection);
    this.log = new WriteAheadLog(file);
  }

  write<Result>(work: (tx: Transaction) => Promise<Result>, options?: WriteOptions): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      const deadline = performance.now() + (options?.lockWaitMs ?? DEFAULT_LOCK_WAIT_MS);
      this.queue.push({ work, volatile: options?.volatile ?? false, deadline, resolve, reject });
      this.draining ??= this.drain();
    });
  }

  async idle(): Promise<void> {
    while (this.draining ?? this.syncing) await (this.draining ?? this.syncing);
  }

  close(): void {
    this.log.close();
    this.connection.close();
  }

  private async drain(): Promise<void> {
    while (this.queue.length > 0) {
      await gather(() => this.queue.length);
      const batch = this.queue.slice(0, MAX_BATCH);
      try {
        this.statement("BEGIN IMMEDIATE").run();
      } catch (error) {
        this.giveUp(error, isBusy(error) ? performance.now() : Number.POSITIVE_INFINITY);
        // SQLite's own busy handler would block the event loop. The jitter keeps two processes out of step.
        await delay(1 + Math.random() * 3);
        continue;
      }
      this.queue = this.queue.slice(batch.length);
      await this.commit(batch);
    }
    this.draining = undefined;
  }

  private giveUp(error: unknown, now: number): void {
    for (const job of this.queue) if (job.deadline <= now) job.reject(explainSqliteError(error));
    this.queue = this.queue.filter((job) => job.deadline > now);
  }

  private async commit(batch: Job[]): Promise<void> {
    let outcomes: Outcome[];
    try {
      outcomes = await this.runAll(batch);
      for (const { kind, message_id, number_id, contact_id, at, event = null, detail = null } of this.emitted) {
        this.runNow(LOG_CHANGE, [kind, message_id, number_id, contact_id, at, event, detail]);
      }
      this.statement("COMMIT").run();
    } catch (error) {
      this.rollBack();
      // A savepoint copies every page that a job touches, so each gets one only when a failure has left no other way.
      const triesAgain = batch.length > 1 && !batch[0]?.alone && !endsTransaction(explainSqliteError(error));
      if (triesAgain) this.queue.unshift(...batch.map((job) => ({ ...job, alone: true as const })));
      else rejectAll(batch, error);
      return;
    }
    this.settleOnceOnDisk(batch, outcomes, this.emitted.length > 0);
  }

  /** The next batch does not wait for this. A volatile one may have read what those before it wrote, so it waits for them. */
  private settleOnceOnDisk(batch: Job[], outcomes: Outcome[], hasChanges: boolean): void {
    const onDisk = batch.every((job) => job.volatile) ? this.log.synced() : this.log.sync(batch.length);
    const syncing: Promise<void> = onDisk
      .then(
        () => settle(batch, outcomes),
        (error: unknown) => rejectAll(batch, error),
      )
      .finally(() => {
        if (this.syncing === syncing) this.syncing = undefined;
        if (hasChanges) this.onChange();
      });
    this.syncing = syncing;
  }

  private async runAll(batch: Job[]): Promise<Outcome[]> {
    this.emitted = [];
    const version = this.allNow<{ data_version: number }>("PRAGMA data_version")[0]?.data_version;
    if (version !== this.dataVersion) this.forgetRows();
    this.dataVersion = version;
    if (!batch[0]?.alone) return this.runTogether(batch);
    const outcomes: Outcome[] = [];
    for (const job of batch) outcomes.push(...(await this.runAlone(job)));
    return outcomes;
  }

  private async runTogether(jobs: Job[]): Promise<Outcome[]> {
    this.engine.begin();
    this.rows.trim(MOST_ROWS_KEPT);
    const tx = new SharedTransaction(this, this.engine, endsTransaction, this.rows);
    const outcomes = await tx.runAll(jobs);
    this.emitted = this.emitted.concat(tx.changes);
    return outcomes;
  }

  private async runAlone(job: Job): Promise<Outcome[]> {
    this.statement("SAVEPOINT job").run();
    try {
      const outcomes = await this.runTogether([job]);
      this.statement("RELEASE job").run();
      return outcomes;
    } catch (error) {
      if (endsTransaction(error)) throw error;
      this.forgetRows();
      this.connection.exec("ROLLBACK TO job; RELEASE job");
      return [{ error }];
    }
  }

  private forgetRows(): void {
    this.rows = new RowCache(this.engine);
  }

  private rollBack(): void {
    this.forgetRows();
    try {
      this.connection.exec("ROLLBACK");
    } catch {
      // SQLite had already rolled back.
    }
  }
}
