import { setTimeout as delay } from "node:timers/promises";
import pg from "pg";
import { failure } from "../../utils/failures.js";
import {
  type Change,
  type Database,
  DEFAULT_PATIENCE_MS,
  type Sql,
  type SqlValue,
  type Transaction,
  type WriteOptions,
} from "../database.js";
import { CHANGE_CHANNEL, listenForChanges } from "./postgres-listener.js";

/** Unique violation, serialisation failure, deadlock: another replica got there first, so the job runs again. */
const CONFLICTS = ["23505", "40001", "40P01"];
const MAX_ATTEMPTS = 8;
const DISK_FULL = "53100";
/** Connection, read-only standby, authentication, no such database, no privilege, resources, lock, shutdown, I/O. */
const UNAVAILABLE = /^(08|25006|28|3D|42501|53|55P03|57|58)/;
const MAX_NAMED_STATEMENTS = 500;

export function openPostgresDatabase(url: string): Database {
  const config: pg.PoolConfig = {
    connectionString: url,
    connectionTimeoutMillis: DEFAULT_PATIENCE_MS,
    keepAlive: true,
    lock_timeout: DEFAULT_PATIENCE_MS,
    // A replica that freezes inside a transaction must not hold its locks for ever.
    idle_in_transaction_session_timeout: 30_000,
    types: {
      getTypeParser: (id: number, format?: "text" | "binary") =>
        id === pg.types.builtins.INT8 || id === pg.types.builtins.NUMERIC ? Number : pg.types.getTypeParser(id, format),
    },
  };
  const pool = new pg.Pool(config);
  // A lost connection fails the query that meets it. Without listeners it would also end the process.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  const statements = new Map<string, pg.QueryConfig>();
  const reader = session(pool, statements);

  return {
    dialect: "postgres",
    all: reader.all,
    get: reader.get,
    async write<Result>(job: (tx: Transaction) => Promise<Result>, options?: WriteOptions): Promise<Result> {
      for (let attempt = 1; ; attempt++) {
        const client = await pool.connect().catch(rethrow);
        try {
          return await transact(client, session(client, statements), job, options);
        } catch (error) {
          if (attempt === MAX_ATTEMPTS || !CONFLICTS.includes(sqlState(error))) throw error;
        }
        await delay(Math.random() * 5 * attempt);
      }
    },
    watch: (wake) => listenForChanges(config, wake),
    close: () => pool.end(),
  };
}

async function transact<Result>(
  client: pg.PoolClient,
  sql: Sql,
  job: (tx: Transaction) => Promise<Result>,
  options: WriteOptions | undefined,
): Promise<Result> {
  const changes: Change[] = [];
  let broken = false;
  try {
    await client.query(options?.volatile ? "BEGIN; SET LOCAL synchronous_commit = off" : "BEGIN").catch(rethrow);
    const result = await job({
      ...sql,
      forUpdate: " FOR UPDATE",
      lock: async (name) => void (await sql.run("SELECT pg_advisory_xact_lock(hashtextextended(?, 0))", [name])),
      emit: (change) => changes.push(change),
    });
    await client.query(commitWith(changes)).catch(rethrow);
    return result;
  } catch (error) {
    broken = await client.query("ROLLBACK").then(
      () => false,
      () => true,
    );
    throw error;
  } finally {
    client.release(broken);
  }
}

/**
 * Sequence numbers are drawn under a lock that the commit releases, so they become visible in order.
 * It all travels as one message, so the lock never waits for this process.
 */
function commitWith(changes: Change[]): string {
  if (changes.length === 0) return "COMMIT";
  const rows = changes.map((change) => {
    const texts = [change.kind, change.message_id, change.number_id, change.contact_id].map(pg.escapeLiteral);
    return `(${texts.join(", ")}, ${Math.trunc(change.at)})`;
  });
  return `SELECT pg_advisory_xact_lock(hashtextextended('changes', 0));
    INSERT INTO changes (kind, message_id, number_id, contact_id, at) VALUES ${rows.join(", ")};
    NOTIFY ${CHANGE_CHANNEL}; COMMIT`;
}

function session(target: pg.Pool | pg.PoolClient, statements: Map<string, pg.QueryConfig>): Sql {
  const query = (text: string, values: readonly SqlValue[] = []): Promise<pg.QueryResult> =>
    target.query({ ...statementFor(text, statements), values: [...values] }).catch(rethrow);
  return {
    dialect: "postgres",
    all: async (text, values) => (await query(text, values)).rows,
    get: async (text, values) => (await query(text, values)).rows[0],
    run: async (text, values) => (await query(text, values)).rowCount ?? 0,
  };
}

/** Named statements are parsed once for each connection. */
function statementFor(text: string, statements: Map<string, pg.QueryConfig>): pg.QueryConfig {
  const known = statements.get(text);
  if (known) return known;
  let place = 0;
  const numbered = text.replaceAll("?", () => `$${++place}`);
  if (statements.size >= MAX_NAMED_STATEMENTS) return { text: numbered };
  const statement = { name: `s${statements.size}`, text: numbered };
  statements.set(text, statement);
  return statement;
}

function sqlState(error: unknown): string {
  return error instanceof pg.DatabaseError ? (error.code ?? "") : "";
}

function rethrow(error: unknown): never {
  const state = sqlState(error);
  if (state === DISK_FULL) throw failure("store_full", "The database's disk is full.", { cause: error });
  if (state !== "" && !UNAVAILABLE.test(state)) throw error;
  const { message, code } = error as NodeJS.ErrnoException;
  throw failure("store_unavailable", `Postgres cannot be used: ${message || code}`, { cause: error });
}
