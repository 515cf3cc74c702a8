import { randomUUID } from "node:crypto";
import { closeSync, existsSync, fsyncSync, linkSync, openSync, renameSync, rmSync } from "node:fs";
import { failure, isFailure } from "../utils/failures.js";
import { openSqlite } from "../utils/sqlite.js";
import { DEFAULT_PATIENCE_MS } from "./database.js";
import { firstDamage } from "./diagnosis.js";
import { explainSqliteError, isBusy, SqliteSession } from "./engines/sqlite-session.js";
import { formatVersion, refuseNewerFormat } from "./migrate.js";

const SIDE_FILES = ["-wal", "-shm", "-journal"];

async function withFile<Result>(
  file: string,
  readOnly: boolean,
  use: (sql: SqliteSession) => Promise<Result>,
): Promise<Result> {
  let sql: SqliteSession | undefined;
  try {
    sql = new SqliteSession(openSqlite(file, { readOnly }));
    sql.connection.exec(`PRAGMA busy_timeout = ${DEFAULT_PATIENCE_MS}`);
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
      return damage ?? (await sql.get<{ total: number }>("SELECT COUNT(*) AS total FROM messages"))?.total ?? 0;
    });
  } catch (error) {
    if (isFailure(error, "store_too_new")) throw error;
    const { cause, message } = error as Error;
    throw refuse(cause instanceof Error ? cause.message : message);
  }
  if (typeof found === "string") throw refuse(found);
  return found;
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

/**
 * Runs `use` with the store locked, and throws if another process has it open, even idly.
 * A store that is missing, or too damaged to open, is passed as undefined.
 */
export async function withStoreAlone<Result>(
  file: string,
  use: (sql: SqliteSession | undefined) => Promise<Result>,
): Promise<Result> {
  if (!existsSync(file)) return use(undefined);
  let sql: SqliteSession | undefined;
  try {
    sql = new SqliteSession(openSqlite(file));
    sql.connection.exec("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT");
  } catch (error) {
    sql?.connection.close();
    // Only damage is passed over: with any other error we could not tell whether the store is in use.
    if (/malformed|not a database/.test(String(error))) return use(undefined);
    if (!isBusy(error)) throw explainSqliteError(error);
    throw failure("store_unavailable", "Another process has the store open, so nothing was changed.", {
      nextStep: "Stop the server and every MCP client that runs whatsapp-mcp, then try again.",
    });
  }
  try {
    return await use(sql);
  } finally {
    sql.connection.close();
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
export function scrub(file: string): Promise<boolean> {
  return withFile(file, false, async (sql) => {
    sql.connection.exec(`PRAGMA secure_delete = ON;
      INSERT INTO message_search (message_search) VALUES ('optimize'); VACUUM`);
    return (await sql.get<{ busy: number }>("PRAGMA wal_checkpoint(TRUNCATE)"))?.busy === 0;
  });
}
