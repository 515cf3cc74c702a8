import { closeSync, mkdirSync, openSync } from "node:fs";
import { dirname } from "node:path";
import type { Clock } from "../utils/clock.js";
import { openSqlite, type SqliteConnection, type SqliteStatement } from "../utils/sqlite.js";

/** JSON documents of one kind. A scope groups them; lists keep the order of first writing. */
export interface Collection<T> {
  get(id: string): T | undefined;
  put(id: string, document: T, scope?: string): T;
  delete(id: string): boolean;
  list(scope?: string): T[];
}

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS documents (
    kind TEXT NOT NULL, id TEXT NOT NULL, scope TEXT NOT NULL, json TEXT NOT NULL, UNIQUE (kind, id));
  CREATE INDEX IF NOT EXISTS documents_by_scope ON documents (kind, scope);`;

/** What Meta remembers. Sandboxes in several processes share it by opening the same file. */
export class State {
  private readonly db: SqliteConnection;
  private readonly statements = new Map<string, SqliteStatement>();
  private readonly counters = this.collection<number>("counter");
  private inTransaction = false;

  constructor(
    file: string | undefined,
    private readonly clock: Clock,
  ) {
    if (file) {
      mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
      createOwnerOnly(file);
    }
    this.db = openSqlite(file ?? ":memory:");
    this.db.exec("PRAGMA busy_timeout = 10000; PRAGMA synchronous = OFF");
    if (file) this.useWriteAheadLog();
    this.transaction(() => this.db.exec(SCHEMA));
  }

  collection<T>(kind: string): Collection<T> {
    const parse = (row: unknown): T => JSON.parse((row as { json: string }).json) as T;
    return {
      get: (id) => {
        const row = this.sql("SELECT json FROM documents WHERE kind = ? AND id = ?").get(kind, id);
        return row ? parse(row) : undefined;
      },
      put: (id, document, scope = "") => {
        const upsert = "INSERT INTO documents VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET json = excluded.json";
        this.sql(upsert).run(kind, id, scope, JSON.stringify(document));
        return document;
      },
      delete: (id) => this.sql("DELETE FROM documents WHERE kind = ? AND id = ?").run(kind, id).changes > 0,
      list: (scope) =>
        (scope === undefined
          ? this.sql("SELECT json FROM documents WHERE kind = ? ORDER BY rowid").all(kind)
          : this.sql("SELECT json FROM documents WHERE kind = ? AND scope = ? ORDER BY rowid").all(kind, scope)
        ).map(parse),
    };
  }

  /** Keeps other processes out while `work` runs. What it wrote before a refusal stays, as failed attempts count. */
  transaction<T>(work: () => T): T {
    if (this.inTransaction) return work();
    this.sql("BEGIN IMMEDIATE").run();
    this.inTransaction = true;
    try {
      return work();
    } finally {
      this.inTransaction = false;
      this.sql("COMMIT").run();
    }
  }

  /** Fifteen digits that only grow. They follow the clock, so a fresh sandbox repeats no id of an earlier one. */
  nextId(): string {
    return this.transaction(() => {
      const next = Math.max((this.counters.get("id") ?? 0) + 1, Math.floor(this.clock.now()) * 100);
      return String(this.counters.put("id", next)).padStart(15, "0");
    });
  }

  close(): void {
    this.db.close();
  }

  private sql(text: string): SqliteStatement {
    const statement = this.statements.get(text) ?? this.db.prepare(text);
    this.statements.set(text, statement);
    return statement;
  }

  private useWriteAheadLog(): void {
    try {
      this.db.exec("PRAGMA journal_mode = WAL");
    } catch (error) {
      // The switch ignores the busy timeout. Whoever holds the lock is making the same switch, which lasts.
      if (!String(error).includes("locked")) throw error;
    }
  }
}

function createOwnerOnly(file: string): void {
  try {
    // Never opens an existing file: closing it would drop the locks that SQLite holds in this process.
    closeSync(openSync(file, "wx", 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
  }
}
