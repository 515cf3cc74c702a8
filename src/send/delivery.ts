import { coolDownAfterSend } from "../context/cool-downs.js";
import { describeError } from "../context/describe-error.js";
import type { Services } from "../context/services.js";
import { type Acceptance, postMessage } from "../graph/messages.js";
import { moveTo, type Standing, standingOf } from "../inbox/delivery-status.js";
import { applyPricing } from "../money/bookkeeping.js";
import { linkAddresses } from "../people/linking.js";
import { lockAheadByMessageId } from "../store/contacts.js";
import { findConversation } from "../store/conversations.js";
import type { Transaction, WriteOptions } from "../store/database.js";
import { lockDelivery } from "../store/ledger.js";
import type { Message } from "../store/messages.js";
import { findMessage } from "../store/messages.js";
import { statusesOf } from "../store/statuses.js";
import { addressOf, personKey } from "../utils/address.js";
import { isoTime, MINUTE, SECOND } from "../utils/clock.js";
import { type ErrorBody, errorFromBody, toErrorBody } from "../utils/errors/envelope.js";
import { failure, isFailure } from "../utils/errors/failures.js";
import { hadNoEffect } from "../utils/meta-errors.js";
import { refund } from "./limits.js";
import type { Clearance } from "./order.js";
import { isAgentsOwnWords } from "./order.js";
import { currentPause, pausedError } from "./pause.js";
import { checkNotWithPerson } from "./turn-taking.js";

const RECORDING_ATTEMPTS = 30;

export interface Delivery {
  /** The send as Meta's answer left it. */
  message: Message;
  /** Resolves when that is on disk, or the first try at putting it there has failed. */
  recorded: Promise<void>;
}

export function outcomeUnknown(id: string, reason: string, details?: Record<string, unknown>): Error {
  return failure("send_outcome_unknown", `The message may or may not have gone out. ${reason}`, {
    details: { id, ...details },
  });
}

/**
 * Posts a cleared send, once, and records what came of it. It never throws: the message's status says
 * what happened. `attended` means that a caller is waiting, and will be told of a failure directly.
 */
export async function deliver(
  services: Services,
  clearance: Clearance,
  options: { attended: boolean; signal?: AbortSignal },
): Promise<Delivery> {
  const { message } = clearance;
  const finish = (standing: Standing, wamid: string | null, job: (tx: Transaction) => Promise<void>): Delivery => {
    services.signals.emit("delivery", standing);
    const error = standing.error ? JSON.stringify(standing.error) : null;
    return {
      message: { ...message, status: standing.status, wamid, error },
      recorded: record(services, job, { readAhead: (tx) => readSend(tx, message, wamid) }),
    };
  };
  const fail = (status: "failed" | "unknown", error: unknown): Delivery => {
    const standing = { status, error: describeError(services, error, message.request_id) };
    const next = { ...standing, quietly: options.attended && !options.signal?.aborted };
    return finish(standing, null, (tx) => recordFailure(tx, clearance, next, error, services.clock.now()));
  };

  try {
    if (clearance.notBefore > services.clock.now()) await waitForSlot(services, clearance, options.signal);
  } catch (error) {
    return fail("failed", error);
  }
  try {
    // No signal goes with the request: abandoning it would turn a known outcome into an unknown one.
    const acceptance = await post(services, clearance);
    const status = acceptance.held ? "held" : "accepted";
    return finish({ status }, acceptance.wamid, (tx) => recordAcceptance(tx, services, message, acceptance));
  } catch (error) {
    if (hadNoEffect(error)) return fail("failed", error);
    services.log.warn({ error, id: message.id, requestId: message.request_id }, "a send's outcome is unknown");
    return fail("unknown", unknownAfter(message.id, describeError(services, error, undefined)));
  }
}

/** Where Meta did answer with a code, the error keeps that code's class and facts, but never its advice to retry. */
function unknownAfter(id: string, cause: ErrorBody): Error {
  const body = toErrorBody(outcomeUnknown(id, cause.message, { cause: cause.code }));
  return errorFromBody({ ...body, type: cause.meta?.code === undefined ? body.type : cause.type, meta: cause.meta });
}

export function cancelled(): Error {
  return failure("send_cancelled", "The call was cancelled before the message was sent.");
}

export function overdue(dueAt: number): Error {
  return failure("schedule_overdue", `It was due at ${isoTime(dueAt)}, and is now too late to send unasked.`);
}

/** What has changed during the wait counts: the machine may have slept, or a person stepped in. */
async function waitForSlot(
  { clock, db, settings }: Services,
  clearance: Clearance,
  signal: AbortSignal | undefined,
): Promise<void> {
  const { message, notBefore } = clearance;
  // Counted from its admission at most, in case the clock has stepped back since.
  await clock.sleep(notBefore - Math.max(clock.now(), message.at), signal);
  if (signal?.aborted) throw cancelled();
  const grace = settings.scheduleGraceMinutes * MINUTE;
  if (grace > 0 && clock.now() > notBefore + grace) throw overdue(notBefore);
  const pause = await currentPause(db);
  if (pause) throw pausedError(pause);
  if (!isAgentsOwnWords(clearance.order)) return;
  const conversation = await findConversation(db, message.contact_id, message.number_id);
  if (conversation) checkNotWithPerson(conversation);
}

function post({ graph, settings }: Services, { message, order }: Clearance): Promise<Acceptance> {
  return postMessage(graph, {
    numberId: message.number_id,
    recipient: message.recipient ?? "",
    content: order.content,
    callbackData: message.id,
    replyTo: message.reply_to ?? undefined,
    messagingAccountId: settings.messagingAccountId,
    viaMarketingEndpoint: settings.marketingEndpoint && order.category === "MARKETING",
  });
}

async function readSend(tx: Transaction, message: Message, wamid: string | null): Promise<void> {
  await Promise.all([wamid && tx.lock(wamid), lockAheadByMessageId(tx, message.id)]);
  await Promise.all([findMessage(tx, message.id), wamid && statusesOf(tx, wamid, message.number_id)]);
}

async function recordAcceptance(
  tx: Transaction,
  services: Services,
  sent: Message,
  { wamid, held, waId }: Acceptance,
): Promise<void> {
  const now = services.clock.now();
  await tx.lock(wamid);
  const message = await lockDelivery(tx, "id", sent.id, sent.number_id);
  if (!message?.recipient) return;
  // With a wamid already, a status overtook the response and has said more than it does.
  if (message.wamid === null) {
    const { status, error } = await standingOf(tx, services, message, wamid, held ? "held" : "accepted");
    await applyPricing(tx, await moveTo(tx, message, { status, error, wamid }, now));
  }
  if (waId && addressOf(message.recipient).kind !== "group" && personKey(`+${waId}`) !== personKey(message.recipient)) {
    await linkAddresses(tx, [`+${waId}`, message.recipient], now);
  }
}

async function recordFailure(
  tx: Transaction,
  clearance: Clearance,
  next: Standing & { quietly: boolean },
  cause: unknown,
  now: number,
): Promise<void> {
  const message = await lockDelivery(tx, "id", clearance.message.id, clearance.message.number_id);
  // Already failed, this is a second try after a commit whose answer was lost, and must not refund again.
  if (!message || message.wamid !== null || message.status === "failed") return;
  await moveTo(tx, message, next, now);
  if (next.status !== "failed") return;
  await coolDownAfterSend(tx, cause, message, now);
  await refund(tx, clearance);
}

/** The caller has Meta's answer whatever the store does, so a store that is away is tried again behind their back. */
function record(services: Services, job: (tx: Transaction) => Promise<void>, options: WriteOptions): Promise<void> {
  const { db, clock, background } = services;
  const tryAgain = async (firstError: unknown): Promise<void> => {
    let error = firstError;
    for (let attempt = 1; attempt < RECORDING_ATTEMPTS && isFailure(error); attempt++) {
      await clock.sleep(SECOND, background.stopping);
      try {
        return await db.write(job, options);
      } catch (later) {
        error = later;
      }
      if (background.stopping.aborted) break;
    }
    throw error;
  };
  return db
    .write(job, options)
    .catch((error: unknown) => background.run("recording a send's outcome", tryAgain(error)));
}
