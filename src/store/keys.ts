import type { Reader } from "./database.js";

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
  created_at: number;
  expires_at: number | null;
  revoked_at: number | null;
}

export function findKey(sql: Reader, id: string): Promise<ApiKey | undefined> {
  return sql.get("SELECT * FROM api_keys WHERE id = ?", [id]);
}
