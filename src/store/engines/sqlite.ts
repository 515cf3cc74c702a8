import { chmodSync, closeSync, mkdirSync, openSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { openSqlite, type SqliteConnection } from "../../utils/sqlite.js";
import { type Database, DEFAULT_LOCK_WAIT_MS } from "../database.js";
import { formatVersion, refuseNewerFormat } from "../migrate.js";
import { explainSqliteError, isBusy, SqliteSession } from "./sqlite-session.js";
import { SqliteWriter } from "./sqlite-writer.js";

/** SQLite cannot tell one process of another's commit, so those who wait look this often. */
const POLL_MS = 50;

export async function openSqliteDatabase(file: string): Promise<Database> {
  const { reader, writer } = await connect(file);
  const watchers = new Set<() => void>();
  writer.onChange = (): void => {
    for (const wake of watchers) wake();
  };
  return {
    dialect: "sqlite",
    all: (statement, values) => reader.all(statement, values),
    get: (statement, values) => reader.get(statement, values),
    write: (job, options) => writer.write(job, options),
    async watch(wake: () => void): Promise<() => void> {
      const poll = setInterval(wake, POLL_MS).unref();
      watchers.add(wake);
      return () => {
        clearInterval(poll);
        watchers.delete(wake);
      };
    },
    async close(): Promise<void> {
      await writer.idle();
      reader.connection.close();
      writer.close();
    },
  };
}

/** Reads have a connection of their own, so that they never see a batch that may yet fail. */
async function connect(file: string): Promise<{ reader: SqliteSession; writer: SqliteWriter }> {
  const opened: SqliteConnection[] = [];
  const open = (): SqliteConnection => {
    const connection = openSqlite(file);
    opened.push(connection);
    return connection;
  };
  try {
    createPrivately(file);
    const reader = new SqliteSession(open());
    reader.connection.exec(`PRAGMA busy_timeout = ${DEFAULT_LOCK_WAIT_MS}`);
    refuseNewerFormat(await formatVersion(reader));
    restrictToOwner(file);
    const writer = new SqliteWriter(open(), file);
    await configure(writer.connection);
    return { reader, writer };
  } catch (error) {
    for (const connection of opened) connection.close();
    throw explainSqliteError(error);
  }
}

/** SQLite gives its WAL files the mode of the main file. */
function createPrivately(file: string): void {
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  // Closing any descriptor of a file drops this process's locks on it, so an existing store is not opened here.
  if (!statSync(file, { throwIfNoEntry: false })) closeSync(openSync(file, "a", 0o600));
}

function restrictToOwner(file: string): void {
  for (const path of [file, `${file}-wal`, `${file}-shm`]) {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats && (stats.mode & 0o077) !== 0 && stats.uid === process.getuid?.()) chmodSync(path, 0o600);
  }
}

async function configure(connection: SqliteConnection): Promise<void> {
  const deadline = performance.now() + DEFAULT_LOCK_WAIT_MS;
  for (;;) {
    try {
      // The writer syncs the log itself before it answers, so NORMAL here is as safe as FULL.
      // secure_delete overwrites what `forget` removes; fullfsync is what reaches the disk on macOS.
      // A checkpoint holds up the process, and a long log lets it copy a busy page once for many changes.
      connection.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA fullfsync = ON;
        PRAGMA temp_store = MEMORY; PRAGMA secure_delete = ON; PRAGMA journal_size_limit = 67108864;
        PRAGMA wal_autocheckpoint = 15000; PRAGMA cache_size = -8000`);
      return;
    } catch (error) {
      // Two processes that create one store both want the lock that switches it to WAL.
      if (!isBusy(error) || performance.now() > deadline) throw error;
      await delay(5 + Math.random() * 20);
    }
  }
}
