import { randomUUID } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import pg from "pg";
import { MINUTE } from "../../utils/clock.js";
import { failure, isFailure } from "../../utils/errors/failures.js";
import { type Change, DEFAULT_LOCK_WAIT_MS, type Transaction, type WriteOptions } from "../database.js";
import { gather, MAX_BATCH, type QueuedJob, settle } from "./job-queue.js";
import { CHANGE_CHANNEL } from "./postgres-listener.js";
import { Pipeline } from "./postgres-pipeline.js";
import { type PostgresPool, SILENCE_MARGIN_MS, STATEMENT_MARGIN_MS } from "./postgres-pool.js";
import { lockOn, PostgresRows } from "./postgres-rows.js";
import { isDisconnection, postgresSession, type Statements, sqlState } from "./postgres-session.js";
import { type Outcome, SharedTransaction, type Work } from "./transaction.js";

const UNIQUE_VIOLATION = "23505";
/** With serialisation failure and deadlock: another transaction got there first, so the job runs again. */
const CONFLICTS = [UNIQUE_VIOLATION, "40001", "40P01"];
const MAX_ATTEMPTS = 8;
const RECHECK_MS = 100;

/** `unanswered` is a COMMIT that was sent, on a connection that was then lost. */
interface Attempt {
  outcomes: Outcome[];
  unanswered?: { receipt: string; error: unknown };
}

type Job = { work: Work } & Pick<WriteOptions, "readAhead">;

interface Lane {
  queue: (Job & QueuedJob)[];
  draining: boolean;
}

/** A batch that takes this long is waiting for something, and the next one need not wait with it. */
const STALLED_MS = 100;

/** Jobs that read ahead share a transaction. Any other has one of its own, side by side with the rest. */
export class PostgresWriter {
  /** Counters that come before every call do not queue behind the disk, nor thin out the batches that wait for it. */
  private readonly lanes: Record<"durable" | "volatile", Lane> = {
    durable: { queue: [], draining: false },
    volatile: { queue: [], draining: false },
  };

  constructor(
    private readonly pool: PostgresPool,
    private readonly statements: Statements,
  ) {}

  write<Result>(work: Work<Result>, options: WriteOptions = {}): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      const job = { work, readAhead: options.readAhead, volatile: options.volatile ?? false, resolve, reject };
      if (!job.readAhead) return void this.run([job], options);
      const lane = this.lanes[job.volatile ? "volatile" : "durable"];
      lane.queue.push(job);
      if (!lane.draining) void this.drain(lane, job.volatile);
    });
  }

  private async drain(lane: Lane, volatile: boolean): Promise<void> {
    lane.draining = true;
    while (lane.queue.length > 0) {
      await gather(() => lane.queue.length);
      const batch = lane.queue.splice(0, MAX_BATCH);
      const running = this.run(batch, { volatile });
      await new Promise<void>((resolve) => {
        const stalled = setTimeout(resolve, STALLED_MS);
        void running.then(resolve).finally(() => clearTimeout(stalled));
      });
    }
    lane.draining = false;
  }

  /** Never rejects: each job gets its own answer. */
  private async run(jobs: (Job & QueuedJob)[], options: WriteOptions): Promise<void> {
    try {
      settle(jobs, await this.commit(jobs, options));
    } catch (error) {
      if (jobs.length === 1 || isFailure(error, "store_unavailable") || isFailure(error, "store_full")) {
        for (const job of jobs) job.reject(error);
        return;
      }
      // One of them is at fault, and halving finds it.
      const half = jobs.length >> 1;
      await this.run(jobs.slice(0, half), options);
      await this.run(jobs.slice(half), options);
    }
  }

  private async commit(jobs: Job[], options: WriteOptions): Promise<Outcome[]> {
    for (let attempt = 1; ; attempt++) {
      try {
        const { outcomes, unanswered } = await this.attempt(jobs, options);
        if (!unanswered || (await this.wasCommitted(unanswered.receipt, options))) return outcomes;
        if (attempt === MAX_ATTEMPTS) throw unanswered.error;
      } catch (error) {
        const state = sqlState(error);
        // A key that is still taken after so many tries is a bug, not a race.
        if (!CONFLICTS.includes(state) || (attempt === MAX_ATTEMPTS && state === UNIQUE_VIOLATION)) throw error;
        if (attempt === MAX_ATTEMPTS) {
          throw failure("store_unavailable", "Postgres is too busy: a transaction kept colliding.", { cause: error });
        }
      }
      await delay(Math.random() * 5 * attempt);
    }
  }

  private async attempt(jobs: Job[], options: WriteOptions): Promise<Attempt> {
    // A shorter patience is not passed on: waiting for a row is routine here, and no sign of trouble.
    const patience = (options.lockWaitMs ?? 0) > DEFAULT_LOCK_WAIT_MS ? options.lockWaitMs : undefined;
    const client = await this.pool.take();
    const { ask } = new Pipeline(client, patience && patience + SILENCE_MARGIN_MS);
    const session = postgresSession(ask, this.statements);
    const tx = new SharedTransaction(session, new PostgresRows(session, jobs.length), isStoreError);
    const inSets = jobs.some((job) => job.readAhead);
    let committing: { outcomes: Outcome[]; receipt: string } | undefined;
    let broken = false;
    try {
      // No write is sent before this is answered, since outside a transaction it would stand by itself.
      const beginning = ask({ text: begin(options.volatile, patience, inSets) });
      const [begun, ...readings] = await Promise.allSettled([beginning, ...jobs.map((job) => job.readAhead?.(tx))]);
      if (begun?.status === "rejected") throw begun.reason;
      for (const reading of readings) {
        // Any other error is left for its job to meet.
        if (reading.status === "rejected" && isStoreError(reading.reason)) throw reading.reason;
      }
      const outcomes = await tx.runAll(jobs);
      if (!options.volatile) committing = { outcomes, receipt: randomUUID() };
      await ask({ text: [...insertReceipt(committing?.receipt), ...logOf(tx.changes), "COMMIT"].join(";") });
      return { outcomes };
    } catch (error) {
      // Closing a connection rolls it back too, and does not wait for a server that is silent.
      broken = isDisconnection(error) || !(await client.query("ROLLBACK").catch(() => undefined));
      if (!committing || !isDisconnection(error)) throw error;
      return { outcomes: committing.outcomes, unanswered: { receipt: committing.receipt, error } };
    } finally {
      client.release(broken);
    }
  }

  /**
   * Writing the receipt again waits for the first transaction, if that is still running, and stops it from
   * committing later if it is not. So the answer is final: no recorded send is dropped, and none goes unrecorded.
   */
  private async wasCommitted(receipt: string, options: WriteOptions): Promise<boolean> {
    const deadline = performance.now() + Math.min(options.lockWaitMs ?? DEFAULT_LOCK_WAIT_MS, MINUTE);
    // Marked as void, in case the answer to this is lost as well.
    const text = `INSERT INTO receipts (id, void) VALUES ('${receipt}', true)
      ON CONFLICT (id) DO UPDATE SET void = receipts.void RETURNING void`;
    for (;;) {
      try {
        const client = await this.pool.take();
        return !(await client.query(text).finally(() => client.release(true))).rows[0].void;
      } catch (cause) {
        if (performance.now() < deadline) await delay(RECHECK_MS);
        else {
          const message = "Postgres went away during a commit, so the change may or may not be stored.";
          throw failure("store_unavailable", message, { cause });
        }
      }
    }
  }
}

const BY_INDEX = ["enable_seqscan", "enable_hashjoin", "enable_mergejoin", "enable_bitmapscan"]
  .map((plan) => `SET LOCAL ${plan} = off`)
  .concat("SET LOCAL plan_cache_mode = force_generic_plan");

function isStoreError(error: unknown): boolean {
  return sqlState(error) !== "" || isFailure(error, "store_unavailable") || isFailure(error, "store_full");
}

function begin(volatile: boolean | undefined, lockWaitMs: number | undefined, inSets: boolean): string {
  // Every rule counts on seeing, once it has a lock, what the last holder committed.
  const steps = ["BEGIN ISOLATION LEVEL READ COMMITTED"];
  if (volatile) steps.push("SET LOCAL synchronous_commit = off");
  // These statements go by key. Planned while a table was still small, they would scan it ever after.
  if (inSets) steps.push(...BY_INDEX);
  if (lockWaitMs) {
    steps.push(`SET LOCAL lock_timeout = ${lockWaitMs}`);
    steps.push(`SET LOCAL statement_timeout = ${lockWaitMs + STATEMENT_MARGIN_MS}`);
  }
  return steps.join(";");
}

function insertReceipt(receipt: string | undefined): string[] {
  return receipt ? [`INSERT INTO receipts (id) VALUES ('${receipt}')`] : [];
}

/** They are kept far longer than anyone asks after one. */
export async function pruneReceipts(tx: Transaction): Promise<void> {
  await tx.lock("receipts");
  await tx.run("DELETE FROM receipts WHERE at < now() - interval '15 minutes'");
}

/**
 * Sequence numbers are drawn under a lock that the commit releases, so they become visible in order.
 * It all travels in one message with the COMMIT, so the lock never waits for this process.
 */
function logOf(changes: Change[]): string[] {
  if (changes.length === 0) return [];
  const rows = changes.map((change) => {
    const texts = [
      change.kind,
      change.message_id,
      change.number_id,
      change.contact_id,
      change.event,
      change.detail,
    ].map((text) => (typeof text === "string" ? pg.escapeLiteral(text) : "NULL"));
    return `(${texts.join(", ")}, ${Math.trunc(change.at)})`;
  });
  return [
    lockOn("'changes'"),
    `INSERT INTO changes (kind, message_id, number_id, contact_id, event, detail, at) VALUES ${rows.join(", ")}`,
    `NOTIFY ${CHANGE_CHANNEL}`,
  ];
}
