import { hash, randomBytes } from "node:crypto";
import type { Caller } from "../context/call.js";
import type { Services } from "../context/services.js";
import type { Transaction } from "../store/database.js";
import { type ApiKey, allKeys, insertKey, updateKey } from "../store/keys.js";
import { isoTime } from "../utils/clock.js";
import { failure, invalidArgument } from "../utils/errors/failures.js";
import { newId } from "../utils/ids.js";
import type { Settings } from "../utils/settings.js";
import { assertLength, oneLine, printable } from "../utils/text.js";

export const KEY_PREFIX = "wamcp_";
const MAX_NAME = 100;

/** A limit that is left out follows the server's setting. */
export interface NewKey {
  name: string;
  /** As `scopesForKey` returns them. */
  scopes: readonly string[];
  /** The person whom its `contacts:` scope names. */
  contactId?: string;
  expiresAt?: number;
  allowedRecipients?: readonly string[];
  callsPerMinute?: number;
  sendsPerDay?: number;
  requestsPerMinute?: number;
  errorStyle?: Settings["errorStyle"];
}

/** A key as the operator sees it: without its secret. */
export interface KeyView extends Omit<NewKey, "expiresAt"> {
  id: string;
  status: "active" | "expired" | "revoked";
  createdAt: string;
  expiresAt?: string;
  revokedAt?: string;
  /** The secret from before the last rotation works until then. */
  previousKeyEndsAt?: string;
}

/** The only time that the secret is known. */
export type IssuedKey = KeyView & { key: string };

/** A secret has 256 random bits, so a slow hash would add nothing. */
export function hashOfKey(secret: string): string {
  return hash("sha256", secret, "hex");
}

export function randomSecret(): string {
  return randomBytes(32).toString("base64url");
}

export async function createKey(
  { db, clock }: Services,
  wanted: NewKey,
  secretFor: (id: string) => string = randomSecret,
): Promise<IssuedKey> {
  const now = clock.now();
  const name = wanted.name.trim();
  assertLength("name", name, MAX_NAME);
  if (name === "" || name !== printable(oneLine(name))) throw invalidArgument("name", "must be one line of text.");
  checkExpiry(wanted.expiresAt, now);
  const id = newId("key", now);
  const key = KEY_PREFIX + secretFor(id);
  const row: ApiKey = {
    id,
    name,
    hash: hashOfKey(key),
    previous_hash: null,
    previous_ends_at: null,
    scopes: JSON.stringify(wanted.scopes),
    allowed_recipients: wanted.allowedRecipients ? JSON.stringify(wanted.allowedRecipients) : null,
    calls_per_minute: wanted.callsPerMinute ?? null,
    sends_per_day: wanted.sendsPerDay ?? null,
    requests_per_minute: wanted.requestsPerMinute ?? null,
    error_style: wanted.errorStyle ?? null,
    contact_id: wanted.contactId ?? null,
    created_at: now,
    expires_at: wanted.expiresAt ?? null,
    revoked_at: null,
  };
  await db.write((tx) => insertKey(tx, row));
  return { ...viewOf(row, now), key };
}

export async function listKeys({ db, clock }: Services): Promise<KeyView[]> {
  return (await allKeys(db)).map((row) => viewOf(row, clock.now()));
}

export async function keysById(services: Services): Promise<Map<string, KeyView>> {
  return new Map((await listKeys(services)).map((key) => [key.id, key]));
}

/** Gives the key a new secret. Its id stays, and with it its limits, idempotency keys and MCP sessions. */
export async function rotateKey(
  { db, clock }: Services,
  idOrName: string,
  { graceMs, expiresAt }: { graceMs: number; expiresAt?: number },
): Promise<IssuedKey> {
  const now = clock.now();
  checkExpiry(expiresAt, now);
  const key = KEY_PREFIX + randomSecret();
  return db.write(async (tx) => {
    const old = await lockKey(tx, idOrName);
    const status = statusOf(old, now);
    if (status === "revoked") throw invalidArgument("id", "names a revoked key. Create a new one.");
    if (status === "expired" && expiresAt === undefined) {
      throw invalidArgument("id", "names an expired key. Give it a new expiry with --expires.");
    }
    const row: ApiKey = {
      ...old,
      hash: hashOfKey(key),
      previous_hash: old.hash,
      // A later expiry is for the new secret alone.
      previous_ends_at: Math.min(now + graceMs, old.expires_at ?? Number.POSITIVE_INFINITY),
      expires_at: expiresAt ?? old.expires_at,
    };
    await updateKey(tx, row);
    return { ...viewOf(row, now), key };
  });
}

export function revokeKey({ db, clock }: Services, idOrName: string): Promise<KeyView> {
  return db.write(async (tx) => {
    const old = await lockKey(tx, idOrName);
    const row = { ...old, revoked_at: old.revoked_at ?? clock.now() };
    await updateKey(tx, row);
    return viewOf(row, clock.now());
  });
}

export function callerOfKey(row: ApiKey, settings: Settings): Caller {
  return {
    id: row.id,
    scopes: JSON.parse(row.scopes),
    allowedRecipients: row.allowed_recipients === null ? undefined : JSON.parse(row.allowed_recipients),
    callsPerMinute: row.calls_per_minute ?? settings.callsPerMinute,
    sendsPerDay: row.sends_per_day ?? settings.sendsPerDay,
    errorStyle: row.error_style ?? undefined,
    contactId: row.contact_id ?? undefined,
  };
}

export function statusOf(row: ApiKey, now: number): KeyView["status"] {
  if (row.revoked_at !== null) return "revoked";
  return row.expires_at !== null && row.expires_at <= now ? "expired" : "active";
}

function checkExpiry(expiresAt: number | undefined, now: number): void {
  if (expiresAt !== undefined && expiresAt <= now) throw invalidArgument("expires", "must be in the future.");
}

/** The secret itself names a key too, since that is what an operator finds when one has leaked. */
async function lockKey(tx: Transaction, idOrName: string): Promise<ApiKey> {
  await tx.lock("api_keys");
  const keys = await allKeys(tx);
  const hashed = hashOfKey(idOrName);
  const exact = keys.find((row) => row.id === idOrName || row.hash === hashed || row.previous_hash === hashed);
  const named = keys.filter((row) => row.name === idOrName && row.revoked_at === null);
  if (!exact && named.length > 1) {
    throw invalidArgument("id", `is the name of several keys. Give one of: ${named.map(({ id }) => id).join(", ")}.`);
  }
  const found = exact ?? named[0];
  if (found) return found;
  throw failure("resource_not_found", "There is no key with this id or name.", {
    nextStep: "Take the id from `whatsapp-mcp keys list`. The sandbox's keys need --sandbox.",
  });
}

function viewOf(row: ApiKey, now: number): KeyView {
  const time = (at: number | null): string | undefined => (at === null ? undefined : isoTime(at));
  return {
    id: row.id,
    name: row.name,
    status: statusOf(row, now),
    scopes: JSON.parse(row.scopes),
    allowedRecipients: JSON.parse(row.allowed_recipients ?? "null") ?? undefined,
    callsPerMinute: row.calls_per_minute ?? undefined,
    sendsPerDay: row.sends_per_day ?? undefined,
    requestsPerMinute: row.requests_per_minute ?? undefined,
    errorStyle: row.error_style ?? undefined,
    createdAt: isoTime(row.created_at),
    expiresAt: time(row.expires_at),
    revokedAt: time(row.revoked_at),
    previousKeyEndsAt: (row.previous_ends_at ?? 0) > now ? time(row.previous_ends_at) : undefined,
  };
}
