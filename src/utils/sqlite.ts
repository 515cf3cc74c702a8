import { createRequire } from "node:module";

export type SqliteValue = string | number | bigint | Uint8Array | null;

export interface SqliteStatement {
  all(...params: SqliteValue[]): unknown[];
  get(...params: SqliteValue[]): unknown;
  run(...params: SqliteValue[]): { changes: number | bigint };
  columns(): { name: string }[];
  setReturnArrays(enabled: boolean): void;
}

/** The part of `node:sqlite` that we use. `@photostructure/sqlite` has the same. */
export interface SqliteConnection {
  exec(sql: string): void;
  prepare(sql: string): SqliteStatement;
  close(): void;
}

interface SqliteModule {
  DatabaseSync: new (path: string, options: { readOnly?: boolean }) => SqliteConnection;
}

/** Older versions can lose commits when several processes share a WAL file. */
const OLDEST_SAFE_SQLITE = "3.51.3";

export function openSqlite(path: string, options: { readOnly?: boolean } = {}): SqliteConnection {
  const driver = builtInDriver() ?? (createRequire(import.meta.url)("@photostructure/sqlite") as SqliteModule);
  return new driver.DatabaseSync(path, options);
}

function builtInDriver(): SqliteModule | undefined {
  const version = process.versions.sqlite;
  if (!version || version.localeCompare(OLDEST_SAFE_SQLITE, "en", { numeric: true }) < 0) return undefined;
  // Node 22 calls the module experimental on stderr, which users would take for a fault of ours.
  const emitWarning = process.emitWarning;
  process.emitWarning = (warning: string | Error, ...rest: unknown[]): void => {
    if (!String(warning).includes("SQLite")) Reflect.apply(emitWarning, process, [warning, ...rest]);
  };
  try {
    return process.getBuiltinModule("node:sqlite") as SqliteModule | undefined;
  } finally {
    process.emitWarning = emitWarning;
  }
}
