/** A turn key opens one conversation, for one turn and a few sends, and is never wider than the caller who made it. */
import { type Caller, hasScope } from "../context/call.js";
import type { Reader, Transaction } from "../store/database.js";
import { findKey } from "../store/keys.js";
import { findTurnKey, saveTurnKey, type TurnKey } from "../store/turn-keys.js";
import { failure } from "../utils/errors/failures.js";
import { CONTACTS_SCOPE } from "./confinement.js";
import { hashOfKey, KEY_PREFIX, randomSecret, statusOf } from "./keys.js";

export const TURN_KEY_PREFIX = `${KEY_PREFIX}turn.`;
const SENDS = 5;

interface Grant {
  turnId: string;
  contact: { id: string; address: string };
  numberId: string;
  expiresAt: number;
}

/** The id under which a turn key's calls are limited and audited. */
export function turnCallerId(maker: Caller, turnId: string): string {
  return `${maker.id}/${turnId}`;
}

/** Returns the secret, which is known only now. */
export function issueTurnKey(tx: Transaction, maker: Caller, { turnId, contact, numberId, expiresAt }: Grant): string {
  const secret = TURN_KEY_PREFIX + randomSecret();
  const caller: Caller = {
    id: turnCallerId(maker, turnId),
    makerId: maker.id,
    turnId,
    scopes: [
      ...["read", "send"].filter((scope) => hasScope(maker, scope)),
      ...maker.scopes.filter((scope) => scope.startsWith("tools:")),
      `numbers:${numberId}`,
      CONTACTS_SCOPE + contact.address,
    ],
    allowedRecipients: maker.allowedRecipients,
    callsPerMinute: maker.callsPerMinute,
    sendsPerDay: maker.sendsPerDay,
    errorStyle: maker.errorStyle,
    strictArguments: true,
  };
  const row = { turn_id: turnId, hash: hashOfKey(secret), contact_id: contact.id, caller: JSON.stringify(caller) };
  saveTurnKey(tx, { ...row, sends_left: SENDS, expires_at: expiresAt });
  return secret;
}

export function callerOfTurnKey(row: TurnKey): Caller {
  return { ...JSON.parse(row.caller), contactId: row.contact_id };
}

/** False once its time or its run has ended, or its maker's key has. */
export async function isTurnKeyAlive(
  sql: Reader,
  { turnId, makerId }: Pick<Caller, "turnId" | "makerId">,
  now: number,
): Promise<boolean> {
  const row = await findTurnKey(sql, turnId ?? "");
  const maker = await findKey(sql, makerId ?? "");
  return row !== undefined && row.expires_at > now && (!maker || statusOf(maker, now) === "active");
}

export function turnKeyEnded(): Error {
  return failure("expired_api_key", "This key was for one turn, which has ended.", {
    nextStep: "Stop. Nothing more can be done with it.",
  });
}

/** Takes one send from the key, or throws. The caller has locked its contact. */
export async function spendTurnKey(tx: Transaction, turnId: string, now: number): Promise<void> {
  const row = await findTurnKey(tx, turnId);
  if (!row || row.expires_at <= now) throw turnKeyEnded();
  if (row.sends_left === 0) {
    throw failure("forbidden", `A turn key is good for ${SENDS} sends, and this one has used them. Nothing was sent.`, {
      nextStep: "Stop here, or hand the conversation to a person with update_conversation.",
    });
  }
  saveTurnKey(tx, { ...row, sends_left: row.sends_left - 1 });
}

export async function endTurnKey(tx: Transaction, turnId: string, now: number): Promise<void> {
  const row = await findTurnKey(tx, turnId);
  if (row) saveTurnKey(tx, { ...row, expires_at: Math.min(row.expires_at, now) });
}
