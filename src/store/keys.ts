import { marks, type Reader, type Sql } from "./database.js";

/** The server's own key, with which replicas sign what they hand to clients. Nobody can sign in with it. */
const SIGNING_ROW = "signing";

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

/** Finds a key by its secret's hash, now or before its last rotation. */
export function findKeyByHash(sql: Reader, hash: string): Promise<ApiKey | undefined> {
  return sql.get("SELECT * FROM api_keys WHERE (hash = ? OR previous_hash = ?) AND id <> ?", [hash, hash, SIGNING_ROW]);
}

export function allKeys(sql: Reader): Promise<ApiKey[]> {
  return sql.all("SELECT * FROM api_keys WHERE id <> ? ORDER BY created_at, id", [SIGNING_ROW]);
}

export async function insertKey(sql: Sql, key: ApiKey): Promise<void> {
  const values = Object.values(key);
  await sql.run(`INSERT INTO api_keys (${Object.keys(key).join(", ")}) VALUES (${marks(values)})`, values);
}

export async function updateKey(sql: Sql, key: ApiKey): Promise<void> {
  await sql.run(
    "UPDATE api_keys SET hash = ?, previous_hash = ?, previous_ends_at = ?, expires_at = ?, revoked_at = ? WHERE id = ?",
    [key.hash, key.previous_hash, key.previous_ends_at, key.expires_at, key.revoked_at, key.id],
  );
}

export async function findSigningSecret(sql: Reader): Promise<string | undefined> {
  return (await findKey(sql, SIGNING_ROW))?.hash;
}

/** Of several processes that offer one, the first wins. */
export async function offerSigningSecret(sql: Sql, secret: string, now: number): Promise<string> {
  await sql.run(
    `INSERT INTO api_keys (id, name, hash, scopes, created_at, revoked_at) VALUES (?, ?, ?, '[]', ?, ?)
     ON CONFLICT (id) DO NOTHING`,
    [SIGNING_ROW, SIGNING_ROW, secret, now, now],
  );
  return (await findSigningSecret(sql)) ?? secret;
}
