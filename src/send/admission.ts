import { spendTurnKey } from "../access/turn-keys.js";
import type { Sender } from "../inbox/shown.js";
import { sightOf } from "../inbox/shown.js";
import { chargeSend, checkBudgets, readAheadForBudgets } from "../money/budgets.js";
import { chargeFor } from "../money/charge.js";
import { aliasesOf, lockAheadByAlias, lockByAlias } from "../store/contacts.js";
import { type Conversation, conversationsOf, windowEnd } from "../store/conversations.js";
import type { Reader, Transaction } from "../store/database.js";
import { findByKey, latestWithContent, unknownSendsTo } from "../store/ledger.js";
import { asksForReply, findByWamid, type Message } from "../store/messages.js";
import { personKey } from "../utils/address.js";
import type { Settings } from "../utils/settings.js";
import { clear, sendingState } from "./clearing.js";
import { readAheadForLimits, reserve } from "./limits.js";
import type { Clearance } from "./order.js";
import type { Intent } from "./screening.js";
import { screen } from "./screening.js";
import { insertSend, rowOfSend } from "./send-rows.js";
import { hasMovedOn, holdsTurn } from "./turn-taking.js";
import { defer } from "./waiting-sends.js";

export type Admission =
  { earlier: Message } | { movedOn: Message[] } | { pending: Message; windowEndsAt: number } | { clearance: Clearance };

/** Reads and locks what `admit` will need. Give it as the write's `readAhead`. */
export async function readAheadForSend(
  tx: Transaction,
  settings: Settings,
  intent: Intent,
  now: number,
): Promise<unknown> {
  const { order, idempotencyKey } = intent;
  const alias = personKey(intent.address);
  await lockAheadByAlias(tx, alias);
  const readPerson = async (): Promise<unknown> => {
    const contact = await lockByAlias(tx, alias);
    return Promise.all([
      idempotencyKey !== undefined && findByKey(tx, order.caller.id, idempotencyKey),
      contact && conversationsOf(tx, contact.id),
      contact && unknownSendsTo(tx, contact.id),
      contact && idempotencyKey === undefined && latestWithContent(tx, contact.id, intent.fingerprint),
      contact && order.allowLists.length > 0 && aliasesOf(tx, contact.id),
    ]);
  };
  return Promise.all([
    readPerson(),
    readAheadForLimits(tx, settings, order.caller, intent.numberId),
    readAheadForBudgets(tx, settings, { numberId: intent.numberId, currency: intent.rates.currency }, now),
  ]);
}

/** Decides a send and records its intent, in one transaction, so that two at once cannot both pass. */
export async function admit(tx: Transaction, settings: Settings, intent: Intent, now: number): Promise<Admission> {
  const screening = await screen(tx, settings, intent, now);
  const { conversation, earlier } = screening;
  if (earlier) return { earlier };
  const { sender } = intent.order;
  const isHeld = intent.order.whenWindowOpens === true && windowEnd(conversation) <= now;
  const order =
    isHeld || !intent.order.whenWindowOpens ? intent.order : { ...intent.order, whenWindowOpens: undefined };
  const row = rowOfSend(intent, screening, now);
  if (sender && !isHeld && (await isReply(tx, intent, conversation, sender))) {
    const { through, unseen } = await sightOf(tx, conversation, sender, now);
    if (holdsTurn(conversation, sender) && (await hasMovedOn(tx, conversation, unseen))) return { movedOn: unseen };
    row.answers = through;
  }
  if (sender?.turnId) await spendTurnKey(tx, sender.turnId, now);
  if (screening.needsApproval || isHeld || intent.sendAt !== undefined) {
    return {
      pending: await defer(tx, settings, { row, order, screening }, now),
      windowEndsAt: windowEnd(conversation),
    };
  }
  const charge = await checkBudgets(tx, settings, row, chargeFor(intent.rates, order, screening.recipient, now), now);
  const reservation = await reserve(tx, settings, order.caller, conversation, now);
  const costs = await chargeSend(tx, settings, row, charge, now);
  const message = await insertSend(tx, Object.assign(row, sendingState(settings, reservation), costs));
  return { clearance: await clear(tx, { message, order, conversation, reservation }, now) };
}

/** A reminder, a scheduled text or a reaction answers nobody. A template does when it quotes them or belongs to a turn. */
async function isReply(
  sql: Reader,
  { order, draft, sendAt, replyTo }: Intent,
  conversation: Conversation,
  sender: Sender,
): Promise<boolean> {
  if (sendAt !== undefined || draft.target) return false;
  if (order.content.type !== "template" || sender.isPerson || holdsTurn(conversation, sender)) return true;
  const quoted = replyTo === undefined ? undefined : await findByWamid(sql, replyTo, [conversation.number_id]);
  return quoted !== undefined && asksForReply(quoted) && quoted.position > conversation.answer_position;
}
