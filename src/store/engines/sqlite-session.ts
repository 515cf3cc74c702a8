import { failure } from "../../utils/errors/failures.js";
import type { SqliteConnection, SqliteStatement } from "../../utils/sqlite.js";
import type { Session, SqlValue } from "../database.js";
import { rowBuilder } from "../row-code.js";

const BUSY = 5;
const LOCKED = 6;
const CORRUPT = 11;
const FULL = 13;
const NOT_A_DATABASE = 26;
/** The result codes that an operator can do something about, by SQLite's fixed text for each. */
const CODES_BY_TEXT: ReadonlyMap<string, number> = new Map([
  ["access permission denied", 3],
  ["database is locked", BUSY],
  ["database table is locked", LOCKED],
  ["attempt to write a readonly database", 8],
  ["disk I/O error", 10],
  ["database disk image is malformed", CORRUPT],
  ["database or disk is full", FULL],
  ["unable to open database file", 14],
  ["locking protocol", 15],
  ["file is not a database", NOT_A_DATABASE],
]);
const MAX_CACHED_STATEMENTS = 500;

function resultCode(error: unknown): number | undefined {
  const { errcode, code, message } = (error ?? {}) as { errcode?: number; code?: string; message?: string };
  if (errcode !== undefined) return errcode & 0xff;
  // `@photostructure/sqlite` leaves the number out of errors from `all`.
  return code === "ERR_SQLITE_ERROR" ? CODES_BY_TEXT.get(message ?? "") : undefined;
}

export function isBusy(error: unknown): boolean {
  const code = resultCode(error);
  return code === BUSY || code === LOCKED;
}

/** Names the troubles that an operator can fix. Anything else is a bug of ours, and passes unchanged. */
export function explainSqliteError(error: unknown): unknown {
  const code = resultCode(error) ?? 0;
  const { code: systemCode, syscall, message } = error as NodeJS.ErrnoException;
  if (code === FULL || systemCode === "ENOSPC") {
    return failure("store_full", "The disk that holds the store is full.", { cause: error });
  }
  if (isBusy(error)) {
    return failure("store_unavailable", "The store is locked by another process.", { cause: error });
  }
  if (code === CORRUPT || code === NOT_A_DATABASE) {
    return failure("store_unavailable", `The store is damaged: ${message}`, {
      cause: error,
      retry: "no",
      nextStep:
        "Trying again will not help. The operator must stop the server and run `whatsapp-mcp restore FILE` with the latest backup, leaving the damaged store in place.",
    });
  }
  if ([...CODES_BY_TEXT.values()].includes(code) || syscall !== undefined) {
    return failure("store_unavailable", `The store cannot be used (is the disk full?): ${message}`, { cause: error });
  }
  return error;
}

/** A prepared statement. The drivers' own rows are hash tables, which are slow to read and copy, so it builds them. */
class Prepared {
  private readonly names: string[];

  constructor(readonly statement: SqliteStatement) {
    statement.setReturnArrays(true);
    this.names = statement.columns().map((column) => column.name);
  }

  /** Runs to the last row: a statement left part-way would keep its snapshot, and hide later commits. */
  rows(values: readonly SqlValue[]): unknown[] {
    const rows = this.statement.all(...values) as unknown[][];
    return rows.length === 0 ? rows : rows.map(rowBuilder(this.names));
  }
}

/** One connection, with its statements prepared once. */
export class SqliteSession implements Session {
  readonly dialect = "sqlite";
  private readonly statements = new Map<string, Prepared>();

  constructor(readonly connection: SqliteConnection) {}

  async all<Row>(text: string, values?: readonly SqlValue[]): Promise<Row[]> {
    return this.allNow(text, values);
  }

  async get<Row>(text: string, values?: readonly SqlValue[]): Promise<Row | undefined> {
    return this.allNow<Row>(text, values)[0];
  }

  async run(text: string, values?: readonly SqlValue[]): Promise<number> {
    return this.runNow(text, values);
  }

  allNow<Row>(text: string, values: readonly SqlValue[] = []): Row[] {
    try {
      return this.prepared(text).rows(values) as Row[];
    } catch (error) {
      throw explainSqliteError(error);
    }
  }

  runNow(text: string, values: readonly SqlValue[] = []): number {
    try {
      return Number(this.statement(text).run(...values).changes);
    } catch (error) {
      throw explainSqliteError(error);
    }
  }

  protected statement(text: string): SqliteStatement {
    return this.prepared(text).statement;
  }

  private prepared(text: string): Prepared {
    let prepared = this.statements.get(text);
    if (!prepared) {
      if (this.statements.size >= MAX_CACHED_STATEMENTS) this.statements.clear();
      prepared = new Prepared(this.connection.prepare(text));
      this.statements.set(text, prepared);
    }
    return prepared;
  }
}
