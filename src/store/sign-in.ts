import { DAY } from "../utils/clock.js";
import type { Reader, Sql } from "./database.js";
import { insertInto } from "./statements.js";

/** An application that registered itself. One that is known by a metadata document has no row. */
export interface SignInClient {
  id: string;
  name: string;
  /** A JSON list. */
  redirect_uris: string;
  /** Null for a client that cannot keep a secret. */
  secret_hash: string | null;
  created_at: number;
  /** When a person last let it in. */
  approved_at: number | null;
}

/** One person's yes to one application, given with one key. */
export interface Grant {
  id: string;
  client_id: string;
  client_name: string;
  key_id: string;
  /** Of the secret that was typed, so that rotating the key ends the grant with that secret. */
  key_hash: string;
  /** The URL for which its tokens are good. */
  resource: string;
  /** Empty if the request named none. */
  redirect_uri: string;
  code_challenge: string;
  created_at: number;
  ends_at: number;
}

export interface Token {
  hash: string;
  grant_id: string;
  kind: "code" | "access" | "refresh";
  /** What the person agreed to: `read`, `send` and `admin`, with spaces between. */
  scopes: string;
  ends_at: number;
  /** A code or refresh token works once. The row stays a while, so that a second use is noticed. */
  used_at: number | null;
}

const UNAPPROVED_CLIENT_MS = 7 * DAY;
const IDLE_CLIENT_MS = 365 * DAY;
const USED_TOKEN_MS = 7 * DAY;

export function findClient(sql: Reader, id: string): Promise<SignInClient | undefined> {
  return sql.get("SELECT * FROM sign_in_clients WHERE id = ?", [id]);
}

/** Anyone can register, so of the clients that nobody has let in only the newest are kept. */
export async function addClient(sql: Sql, client: SignInClient, mostUnapproved: number): Promise<void> {
  await insertInto(sql, "sign_in_clients", client);
  await sql.run(
    `DELETE FROM sign_in_clients WHERE approved_at IS NULL AND (created_at < ? OR id NOT IN
       (SELECT id FROM sign_in_clients WHERE approved_at IS NULL ORDER BY created_at DESC, id DESC LIMIT ?))`,
    [client.created_at - UNAPPROVED_CLIENT_MS, mostUnapproved],
  );
}

/** Adds a grant with its code, and ends those that have run out or are the oldest of too many for its key. */
export async function addGrant(sql: Sql, grant: Grant, code: Token, mostPerKey: number): Promise<void> {
  const now = grant.created_at;
  await insertInto(sql, "sign_in_grants", grant);
  await insertInto(sql, "sign_in_tokens", code);
  await sql.run("UPDATE sign_in_clients SET approved_at = ? WHERE id = ?", [now, grant.client_id]);
  const over = await sql.all<{ id: string }>(
    `SELECT id FROM sign_in_grants WHERE ends_at <= ? OR (key_id = ? AND id NOT IN
       (SELECT id FROM sign_in_grants WHERE key_id = ? AND ends_at > ? ORDER BY created_at DESC, id DESC LIMIT ?))`,
    [now, grant.key_id, grant.key_id, now, mostPerKey],
  );
  for (const { id } of over) await endGrant(sql, id);
  await sql.run(
    "DELETE FROM sign_in_clients WHERE approved_at < ? AND id NOT IN (SELECT client_id FROM sign_in_grants)",
    [now - IDLE_CLIENT_MS],
  );
}

export async function endGrant(sql: Sql, id: string): Promise<void> {
  await sql.run("DELETE FROM sign_in_grants WHERE id = ?", [id]);
  await sql.run("DELETE FROM sign_in_tokens WHERE grant_id = ?", [id]);
}

export async function isGrantLive(sql: Reader, id: string, now: number): Promise<boolean> {
  return (await sql.get("SELECT 1 FROM sign_in_grants WHERE id = ? AND ends_at > ?", [id, now])) !== undefined;
}

export function liveGrants(sql: Reader, now: number): Promise<Grant[]> {
  return sql.all("SELECT * FROM sign_in_grants WHERE ends_at > ? ORDER BY created_at, id", [now]);
}

export async function findToken(sql: Reader, hash: string): Promise<{ token: Token; grant: Grant } | undefined> {
  const token = await sql.get<Token>("SELECT * FROM sign_in_tokens WHERE hash = ?", [hash]);
  const grant = token && (await sql.get<Grant>("SELECT * FROM sign_in_grants WHERE id = ?", [token.grant_id]));
  return token && grant && { token, grant };
}

/** True for the one caller who used it first, on whichever replica. */
export async function spendToken(sql: Sql, hash: string, now: number): Promise<boolean> {
  const statement = "UPDATE sign_in_tokens SET used_at = ?, ends_at = ? WHERE hash = ? AND used_at IS NULL";
  return (await sql.run(statement, [now, now + USED_TOKEN_MS, hash])) === 1;
}

/** The grant then lasts as long as the longest of them. False if it has ended meanwhile. */
export async function addTokens(sql: Sql, grantId: string, tokens: readonly Token[], now: number): Promise<boolean> {
  const endsAt = Math.max(...tokens.map((token) => token.ends_at));
  if ((await sql.run("UPDATE sign_in_grants SET ends_at = ? WHERE id = ?", [endsAt, grantId])) === 0) return false;
  await sql.run("DELETE FROM sign_in_tokens WHERE grant_id = ? AND ends_at <= ?", [grantId, now]);
  for (const token of tokens) await insertInto(sql, "sign_in_tokens", token);
  return true;
}
