import { setTimeout as delay, setImmediate as nextTurn } from "node:timers/promises";
import { isFailure } from "../../utils/failures.js";
import { type Change, DEFAULT_PATIENCE_MS, type Transaction, type WriteOptions } from "../database.js";
import { explainSqliteError, isBusy, SqliteSession } from "./sqlite-session.js";

interface Job {
  work(tx: Transaction): Promise<unknown>;
  volatile: boolean;
  /** By the monotonic timer: how long a lock is held has nothing to do with the rules' clock. */
  deadline: number;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Bounds how long one commit keeps other processes waiting. */
const MAX_BATCH = 256;

/**
 * The writing connection. Jobs that arrive together share one commit, since the wait for the disk
 * is most of its cost; a savepoint around each keeps one job's refusal from undoing the others.
 */
export class SqliteWriter extends SqliteSession implements Transaction {
  readonly forUpdate = "";
  private queue: Job[] = [];
  private emitted: Change[] = [];
  private draining: Promise<void> | undefined;
  private waitsForDisk = true;
  /** Called after a commit that added to the change log. */
  onChange: () => void = () => {};

  async lock(): Promise<void> {}

  emit(change: Change): void {
    this.emitted.push(change);
  }

  write<Result>(work: (tx: Transaction) => Promise<Result>, options?: WriteOptions): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      const deadline = performance.now() + (options?.patienceMs ?? DEFAULT_PATIENCE_MS);
      this.queue.push({ work, volatile: options?.volatile ?? false, deadline, resolve, reject });
      this.draining ??= this.drain();
    });
  }

  async idle(): Promise<void> {
    while (this.draining) await this.draining;
  }

  private async drain(): Promise<void> {
    while (this.queue.length > 0) {
      await nextTurn();
      const batch = this.queue.slice(0, MAX_BATCH);
      try {
        this.begin(batch.some((job) => !job.volatile));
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

  private begin(waitsForDisk: boolean): void {
    if (waitsForDisk !== this.waitsForDisk) {
      this.connection.exec(`PRAGMA synchronous = ${waitsForDisk ? "FULL" : "NORMAL"}`);
      this.waitsForDisk = waitsForDisk;
    }
    this.prepared("BEGIN IMMEDIATE").run();
  }

  private giveUp(error: unknown, now: number): void {
    for (const job of this.queue) if (job.deadline <= now) job.reject(explainSqliteError(error));
    this.queue = this.queue.filter((job) => job.deadline > now);
  }

  private async commit(batch: Job[]): Promise<void> {
    const answers: (() => void)[] = [];
    this.emitted = [];
    try {
      for (const job of batch) answers.push(await this.attempt(job));
      for (const change of this.emitted) {
        this.prepared("INSERT INTO changes (kind, message_id, number_id, contact_id, at) VALUES (?, ?, ?, ?, ?)").run(
          change.kind,
          change.message_id,
          change.number_id,
          change.contact_id,
          change.at,
        );
      }
      this.prepared("COMMIT").run();
    } catch (error) {
      this.rollBack();
      for (const job of batch) job.reject(explainSqliteError(error));
      return;
    }
    for (const answer of answers) answer();
    if (this.emitted.length > 0) this.onChange();
  }

  /** Resolves to the job's answer, which is given only after the commit. */
  private async attempt(job: Job): Promise<() => void> {
    const emittedBefore = this.emitted.length;
    this.prepared("SAVEPOINT job").run();
    try {
      const result = await job.work(this);
      this.prepared("RELEASE job").run();
      return () => job.resolve(result);
    } catch (error) {
      // After a disk error SQLite may have ended the transaction by itself, so the whole batch fails.
      if (isFailure(error, "store_full") || isFailure(error, "store_unavailable")) throw error;
      this.emitted.length = emittedBefore;
      this.connection.exec("ROLLBACK TO job; RELEASE job");
      return () => job.reject(error);
    }
  }

  private rollBack(): void {
    try {
      this.connection.exec("ROLLBACK");
    } catch {
      // SQLite had already rolled back.
    }
  }
}
