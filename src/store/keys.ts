import type { Reader, Sql } from "./database.js";
import { insertInto } from "./statements.js";
import { Table } from "./tables.js";

export interface ApiKey {
  id: string;
  name: string;
  hash: string;
  /** The secret before the last rotation, and the end of its grace period. */
  previous_hash: string | null;
  previous_ends_at: number | null;
  /** JSON lists. */
  scopes: string;
  allowed_recipients: string | null;
  /** Null follows the server's setting. */
  calls_per_minute: number | null;
  sends_per_day: number | null;
  requests_per_minute: number | null;
  error_style: "protocol" | "tool" | null;
  /** The person whom its `contacts:` scope named when it was made. A number can pass to somebody else. */
  contact_id: string | null;
  created_at: number;
  expires_at: number | null;
  revoked_at: number | null;
}

const byId = new Table<ApiKey>({ name: "api_keys", key: ["id"], columns: [] }).lookup(["id"]);

export async function findKey(sql: Reader, id: string): Promise<ApiKey | undefined> {
  return (await byId(sql, id))[0];
}

/** Finds a key by its secret's hash, now or before its last rotation. */
export function findKeyByHash(sql: Reader, hash: string): Promise<ApiKey | undefined> {
  return sql.get("SELECT * FROM api_keys WHERE hash = ? OR previous_hash = ?", [hash, hash]);
}

export function allKeys(sql: Reader): Promise<ApiKey[]> {
  return sql.all("SELECT * FROM api_keys ORDER BY created_at, id");
}

export function insertKey(sql: Sql, key: ApiKey): Promise<void> {
  return insertInto(sql, "api_keys", key);
}

export async function updateKey(sql: Sql, key: ApiKey): Promise<void> {
  await sql.run(
    "UPDATE api_keys SET hash = ?, previous_hash = ?, previous_ends_at = ?, expires_at = ?, revoked_at = ? WHERE id = ?",
    [key.hash, key.previous_hash, key.previous_ends_at, key.expires_at, key.revoked_at, key.id],
  );
}
