import type pg from "pg";
import { rethrow } from "./postgres-session.js";

/**
 * One transaction's statements. None waits for the answer to the one before, and those of one moment travel together.
 * Postgres runs them in order, and after an error refuses the rest, so a later one that succeeds vouches for them all.
 */
export class Pipeline {
  private firstError: unknown;
  private isCollecting = false;

  constructor(
    private readonly client: pg.PoolClient,
    /** How long a statement may go unanswered, in place of the connection's limit. */
    private readonly timeoutMs?: number,
  ) {}

  /** Always rejects with the first error: after it Postgres only says that the transaction is aborted. */
  readonly ask = async (query: pg.QueryConfig): Promise<pg.QueryResult> => {
    if (this.firstError) throw this.firstError;
    this.collect();
    const limited = { ...query, query_timeout: this.timeoutMs };
    const result = await this.client
      .query(limited)
      .catch(rethrow)
      .catch((error: unknown) => {
        this.firstError ??= error;
      });
    // A COMMIT that follows an error succeeds, as a rollback.
    if (!result || this.firstError) throw this.firstError;
    return result;
  };

  private collect(): void {
    if (this.isCollecting) return;
    const { stream } = this.client.connection;
    this.isCollecting = true;
    stream.cork();
    void everyJobWaits().then(() => {
      this.isCollecting = false;
      stream.uncork();
    });
  }
}

/** Resolves once no promise has anything more to do without the store. */
export async function everyJobWaits(): Promise<void> {
  await Promise.resolve();
  await new Promise((resolve) => process.nextTick(resolve));
}
