import { createHash, createHmac, timingSafeEqual } from "node:crypto";

export type HandshakeFault = "wrong_mode" | "verify_token_unset" | "wrong_verify_token" | "missing_challenge";
export type SignatureFault = "missing_signature" | "malformed_signature" | "wrong_signature" | "no_secret";
export type HandshakeResult = { ok: true; challenge: string } | { ok: false; reason: HandshakeFault };
export type SignatureResult = { ok: true } | { ok: false; reason: SignatureFault };

const SIGNATURE = /^sha256=([0-9a-f]{64})$/i;

/** Checks the GET with which Meta confirms a callback URL. */
export function verifyHandshake(query: URLSearchParams, verifyToken: string | undefined): HandshakeResult {
  if (query.get("hub.mode") !== "subscribe") return { ok: false, reason: "wrong_mode" };
  if (!verifyToken?.trim()) return { ok: false, reason: "verify_token_unset" };
  // Digests have one length, so the comparison does not reveal the token's.
  if (!timingSafeEqual(digest(query.get("hub.verify_token") ?? ""), digest(verifyToken))) {
    return { ok: false, reason: "wrong_verify_token" };
  }
  const challenge = query.get("hub.challenge");
  return challenge ? { ok: true, challenge } : { ok: false, reason: "missing_challenge" };
}

/** Checks `X-Hub-Signature-256` against the bytes as received. Several secrets allow a rotation without a gap. */
export function verifySignature(
  rawBody: Uint8Array,
  header: string | undefined,
  secrets: string | readonly string[] | undefined,
): SignatureResult {
  // Anyone can sign with a blank key.
  const keys = (typeof secrets === "string" ? [secrets] : (secrets ?? [])).filter((secret) => secret.trim() !== "");
  if (keys.length === 0) return { ok: false, reason: "no_secret" };
  if (!header?.trim()) return { ok: false, reason: "missing_signature" };
  const hex = SIGNATURE.exec(header.trim())?.[1];
  if (!hex) return { ok: false, reason: "malformed_signature" };
  // As text, since a digest that comes as a buffer costs more to make and collect than to compute.
  const given = Buffer.from(hex.toLowerCase());
  const signatureWith = (key: string): Buffer => Buffer.from(createHmac("sha256", key).update(rawBody).digest("hex"));
  const matches = keys.map((key) => timingSafeEqual(given, signatureWith(key)));
  return matches.includes(true) ? { ok: true } : { ok: false, reason: "wrong_signature" };
}

function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}
