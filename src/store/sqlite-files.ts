import { randomUUID } from "node:crypto";
import { closeSync, existsSync, fsyncSync, linkSync, openSync, renameSync, rmSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { failure, isFailure } from "../utils/errors/failures.js";
import { openSqlite, type SqliteConnection } from "../utils/sqlite.js";
import { DEFAULT_LOCK_WAIT_MS } from "./database.js";
import { firstDamage } from "./diagnosis.js";
import { explainSqliteError, isBusy, SqliteSession } from "./engines/sqlite-session.js";
import { formatVersion, refuseNewerFormat } from "./migrate.js";
import { countRows } from "./statements.js";
import { kindOf, type StoreKind } from "./store-kind.js";

const SIDE_FILES = ["-wal", "-shm", "-journal"];
const DAMAGE = /malformed|not a database/;
/** Longer than SQLite sleeps between two tries for a lock. */
const LET_WAITERS_IN_MS = 150;

async function withFile<Result>(
  file: string,
  readOnly: boolean,
  use: (sql: SqliteSession) => Promise<Result>,
): Promise<Result> {
  let sql: SqliteSession | undefined;
  try {
    sql = new SqliteSession(openSqlite(file, { readOnly }));
    sql.connection.exec(`PRAGMA busy_timeout = ${DEFAULT_LOCK_WAIT_MS}`);
    return await use(sql);
  } catch (error) {
    throw explainSqliteError(error);
  } finally {
    sql?.connection.close();
  }
}

/** Throws unless the file is a whole store that this release can read. Resolves to its number of messages. */
export async function verifyStoreFile(file: string): Promise<number> {
  const refuse = (why: string): Error =>
    failure("store_unavailable", `${file} is not a usable backup: ${why}.`, {
      nextStep: "Nothing was changed. Use another file that `whatsapp-mcp backup` wrote.",
    });
  let found: number | string;
  try {
    found = await withFile(file, true, async (sql) => {
      const format = await formatVersion(sql);
      if (format === 0) return "it is not a store of this server";
      refuseNewerFormat(format);
      const damage = await firstDamage(sql, "integrity");
      return damage ?? countRows(sql, "FROM messages");
    });
  } catch (error) {
    if (isFailure(error, "store_too_new")) throw error;
    const { cause, message } = error as Error;
    throw refuse(cause instanceof Error ? cause.message : message);
  }
  if (typeof found === "string") throw refuse(found);
  return found;
}

export function kindOfFile(file: string): Promise<StoreKind | undefined> {
  return withFile(file, true, kindOf);
}

/** Writes one moment of a store, in use or not, to a new file beside `near` that only its owner can read. */
export async function snapshot(source: string, near: string): Promise<string> {
  const file = `${near}.partial-${randomUUID().slice(0, 8)}`;
  const descriptor = openSync(file, "wx", 0o600);
  try {
    await withFile(source, true, (sql) => sql.run("VACUUM INTO ?", [file]));
    fsyncSync(descriptor);
  } catch (error) {
    removeStoreFile(file);
    throw error;
  } finally {
    closeSync(descriptor);
  }
  return file;
}

export function removeStoreFile(file: string): void {
  for (const suffix of ["", ...SIDE_FILES]) rmSync(file + suffix, { force: true });
}

/** Gives a file a second name, which must be free. Where the file system has no links, it is moved. */
export function linkOrMove(file: string, name: string): void {
  try {
    linkSync(file, name);
  } catch (error) {
    if (existsSync(name)) throw error;
    renameSync(file, name);
  }
}

/** The store, locked against every other process. */
export interface LockedStore {
  /** Absent for a store that is missing, or too damaged to open. */
  sql?: SqliteSession;
  /** Lets go for a moment, and throws if a process that was waiting for the store takes it. */
  checkNobodyWaits(): Promise<void>;
  close(): void;
}

/** Throws if another process has the store open, even idly. */
export function lockStore(file: string): LockedStore {
  const absent = { checkNobodyWaits: async (): Promise<void> => {}, close: (): void => {} };
  if (!existsSync(file)) return absent;
  const sql = new SqliteSession(openSqlite(file));
  const { connection } = sql;
  try {
    takeLock(connection);
  } catch (error) {
    connection.close();
    // Only damage is passed over: with any other error we could not tell whether the store is in use.
    if (DAMAGE.test((error as Error).message)) return absent;
    throw error;
  }
  return {
    sql,
    async checkNobodyWaits(): Promise<void> {
      try {
        // The lock can be given up only outside WAL mode, and goes with the next read.
        connection.exec("PRAGMA journal_mode = DELETE; PRAGMA locking_mode = NORMAL; PRAGMA schema_version");
      } catch (error) {
        if (DAMAGE.test((error as Error).message)) return;
        throw explainSqliteError(error);
      }
      await delay(LET_WAITERS_IN_MS);
      takeLock(connection);
    },
    close: () => connection.close(),
  };
}

export function storeInUse(): Error {
  return failure("store_unavailable", "Another process has the store open, so nothing was changed.", {
    nextStep: "Stop the server and every MCP client that runs whatsapp-mcp, then try again.",
  });
}

function takeLock(connection: SqliteConnection): void {
  try {
    connection.exec("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT");
  } catch (error) {
    if (!isBusy(error)) throw explainSqliteError(error);
    throw storeInUse();
  }
}

/** Puts `staged` in the store's place. The old store, if there is one, stays whole under the name `kept`. */
export function swapIn(staged: string, file: string, kept: string): boolean {
  const replaces = existsSync(file);
  if (replaces) linkOrMove(file, kept);
  // SQLite would play a log that is left here into the new file.
  for (const suffix of SIDE_FILES) if (existsSync(file + suffix)) renameSync(file + suffix, kept + suffix);
  renameSync(staged, file);
  return replaces;
}

/**
 * Leaves no deleted byte in the store's files. The index keeps deleted words until its segments merge,
 * pages keep scraps of rows that once moved, and the log keeps old pages. False if a reader held the log.
 */
export async function scrub(file: string): Promise<boolean> {
  await withFile(file, false, async ({ connection }) =>
    connection.exec(
      "PRAGMA secure_delete = ON; INSERT INTO message_search (message_search) VALUES ('optimize'); VACUUM",
    ),
  );
  return emptyLog(file);
}

/** Moves all of the log into the file. Closing does not: one driver keeps a connection until it is collected. */
export function emptyLog(file: string): Promise<boolean> {
  return withFile(
    file,
    false,
    async (sql) => (await sql.get<{ busy: number }>("PRAGMA wal_checkpoint(TRUNCATE)"))?.busy === 0,
  );
}
