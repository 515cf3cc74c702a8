import pg from "pg";
import { DEFAULT_LOCK_WAIT_MS } from "../database.js";
import { rethrow } from "./postgres-session.js";

/** How much longer than its wait for a lock a statement may take. */
export const STATEMENT_MARGIN_MS = 9000;
/** The server gives up first. The client's limit is for a server that has gone silent. */
export const SILENCE_MARGIN_MS = STATEMENT_MARGIN_MS + 1000;

const TIME_LIMITS = {
  lock_timeout: DEFAULT_LOCK_WAIT_MS,
  statement_timeout: DEFAULT_LOCK_WAIT_MS + STATEMENT_MARGIN_MS,
  // A replica that freezes inside a transaction must not hold its locks for ever.
  idle_in_transaction_session_timeout: 30_000,
};

/**
 * Compiling a query costs more than any of ours takes, and a commit must reach the disk whatever the server's default.
 * The time limits are set again where a pooler has dropped them.
 */
const SESSION_SETUP = `SELECT set_config('jit', 'off', false), current_setting('server_encoding') AS encoding,
  set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), false),
  ${Object.entries(TIME_LIMITS).map(([name, ms]) => `set_config('${name}', COALESCE(NULLIF(current_setting('${name}'), '0'), '${ms}'), false)`)}`;

export function clientConfig(url: string): pg.ClientConfig {
  return {
    connectionString: url,
    fallback_application_name: "whatsapp-mcp",
    connectionTimeoutMillis: DEFAULT_LOCK_WAIT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    ...TIME_LIMITS,
    query_timeout: DEFAULT_LOCK_WAIT_MS + SILENCE_MARGIN_MS,
    types: {
      getTypeParser: (id: number, format?: "text" | "binary") =>
        id === pg.types.builtins.INT8 || id === pg.types.builtins.NUMERIC ? Number : pg.types.getTypeParser(id, format),
    },
  };
}

/** Connections to wherever `url` points now, since it can come from a file that is rotated. */
export class PostgresPool {
  private readonly pool: pg.Pool;
  private readonly urls = new WeakMap<object, string>();
  private readonly prepared = new WeakSet<object>();

  constructor(
    private readonly url: () => string,
    max: number,
  ) {
    const { urls } = this;
    class Client extends pg.Client {
      constructor() {
        const current = url();
        super({ ...clientConfig(current), pipeline: true });
        urls.set(this, current);
        // A lost connection fails the query that meets it. Without a listener it would also end the process.
        this.on("error", () => {});
      }
    }
    this.pool = new pg.Pool({ Client, max, connectionTimeoutMillis: DEFAULT_LOCK_WAIT_MS }).on("error", () => {});
  }

  /** The caller releases it. */
  async take(): Promise<pg.PoolClient> {
    for (;;) {
      const client = await this.connect().catch(rethrow);
      if (this.urls.get(client) === this.url()) return this.prepared.has(client) ? client : this.prepare(client);
      client.release(true);
    }
  }

  close(): Promise<void> {
    return this.pool.end();
  }

  private async prepare(client: pg.PoolClient): Promise<pg.PoolClient> {
    try {
      const { encoding } = (await client.query(SESSION_SETUP)).rows[0];
      if (encoding !== "UTF8") throw new Error(`the database's encoding is ${encoding}, and must be UTF8`);
    } catch (error) {
      client.release(true);
      rethrow(error);
    }
    this.prepared.add(client);
    return client;
  }

  /** The driver throws at once when a certificate's file is missing. This makes that a rejection too. */
  private async connect(): Promise<pg.PoolClient> {
    return this.pool.connect();
  }
}
