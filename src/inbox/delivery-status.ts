import { describeError } from "../context/describe-error.js";
import type { Services } from "../context/services.js";
import { followStatus } from "../money/bookkeeping.js";
import { awaitsReply, lockConversation, saveConversation } from "../store/conversations.js";
import type { Change, EventName, Transaction } from "../store/database.js";
import type { Message } from "../store/messages.js";
import { latestAnswerPosition, latestSentPosition, type StoredStatus, updateMessage } from "../store/messages.js";
import { participantOf, type StatusRecord, statusesOf } from "../store/statuses.js";
import type { ErrorBody } from "../utils/errors/envelope.js";
import { afterLostReply, afterRecount } from "./conversation-state.js";
import { withMediaAdvice } from "./media/advice.js";

/** A message stands at the highest status reported, so any order of reports gives one answer. */
const PROGRESS: readonly StoredStatus[] = ["accepted", "held", "sent", "failed", "delivered", "read", "played"];

export function progressOf(status: StoredStatus | null): number {
  return status === null ? -1 : PROGRESS.indexOf(status);
}

export function isFurther(status: StoredStatus, than: StoredStatus | null): boolean {
  return progressOf(status) > progressOf(than);
}

export function reportedError(services: Services, record: StatusRecord, requestId: string | null): ErrorBody {
  return describeError(services, services.errors.fromWebhook(JSON.parse(record.error ?? "{}")), requestId);
}

export function announce(
  tx: Transaction,
  kind: Change["kind"],
  message: Pick<Message, "id" | "number_id" | "contact_id">,
  at: number,
  event?: EventName,
  detail?: object,
): void {
  tx.emit({
    kind,
    message_id: message.id,
    number_id: message.number_id,
    contact_id: message.contact_id,
    at,
    event,
    detail: detail && JSON.stringify(detail),
  });
}

export interface Standing {
  status: StoredStatus;
  error?: ErrorBody;
}

/** Where a message stands after all that Meta has reported under this wamid. */
export async function standingOf(
  tx: Transaction,
  services: Services,
  message: Message,
  wamid: string,
  base: StoredStatus,
): Promise<Standing> {
  // A group's other members may have it, so one member's failure stays in the history and fails nothing.
  const records = (await statusesOf(tx, wamid, message.number_id)).filter(
    (record) => record.status !== "failed" || !participantOf(record),
  );
  const status = records.reduce((best, record) => (isFurther(record.status, best) ? record.status : best), base);
  const failed = status === "failed" ? records.find((record) => record.status === "failed") : undefined;
  return { status, error: failed && reportedError(services, failed, message.request_id) };
}

/**
 * Moves a send to a new status, with all that follows from it. `quietly` is for a failure that the
 * caller is being told of directly, which is then no news to those who wait.
 */
export async function moveTo(
  tx: Transaction,
  message: Message,
  next: Standing & { wamid?: string; quietly?: boolean },
  now: number,
): Promise<Message> {
  const { status, wamid = null } = next;
  const error = next.error ? JSON.stringify(await withMediaAdvice(tx, message.id, next.error)) : null;
  // Setting the wamid again would rewrite a page of its index for every status.
  const update =
    message.wamid === null
      ? { status, error, wamid, due_at: status === "unknown" ? now : null, deferred: null }
      : { status, error };
  const moved = await followStatus(tx, await updateMessage(tx, message, update), message.status);
  await recount(tx, message, next, now);
  // A campaign counts its own failures, which would drown the news of conversations.
  const isNews =
    next.error !== undefined && next.status !== message.status && !next.quietly && message.campaign_id === null;
  const event = next.error ? "message.failed" : "message.status";
  announce(tx, isNews ? "failed" : "updated", message, now, status === message.status ? undefined : event, { status });
  return moved;
}

function mayHaveGone(status: StoredStatus | null): boolean {
  return status !== "failed" && status !== "cancelled" && !isPending(status);
}

/** A reply answers only while Meta has taken it, or is about to. */
async function recount(
  tx: Transaction,
  message: Message,
  next: Standing & { quietly?: boolean },
  now: number,
): Promise<void> {
  const counts = (status: StoredStatus | null): boolean => mayHaveGone(status) && status !== "unknown";
  const changesSent = mayHaveGone(message.status) !== mayHaveGone(next.status);
  const changesAnswer =
    message.answers !== "" &&
    !message.target &&
    message.status !== next.status &&
    !(counts(message.status) && counts(next.status));
  if (!changesSent && !changesAnswer) return;
  let conversation = await lockConversation(tx, message.contact_id, message.number_id);
  if (changesSent) conversation = { ...conversation, sent_position: await latestSentPosition(tx, message) };
  if (changesAnswer) {
    const wasOwed = isPending(message.status) || !awaitsReply(conversation);
    conversation = afterRecount(conversation, await latestAnswerPosition(tx, message), now);
    // A holder who is told of the failure keeps the turn, and can put it right.
    const holderGoesOn = next.quietly && next.status === "failed" && conversation.turn_holder !== null;
    if (!counts(next.status) && !holderGoesOn && (wasOwed || conversation.turn_holder === null)) {
      conversation = afterLostReply(conversation, next.status === "unknown" ? "unknown" : "failed", now);
    }
  }
  if (message.author === "human" && !counts(next.status) && conversation.handed_over_at > 0) {
    conversation = { ...conversation, person_owed_since: conversation.person_owed_since || now };
  }
  await saveConversation(tx, conversation);
}

/** Not sent yet, and still able to be changed or cancelled. */
export function isPending(status: StoredStatus | null): boolean {
  return status === "scheduled" || status === "awaiting_approval";
}
