import { lockConversation } from "../../store/conversations.js";
import type { Transaction } from "../../store/database.js";
import { claimDue, hasDue, type OpenStatus } from "../../store/ledger.js";
import { type Message, updateMessage } from "../../store/messages.js";
import { isoTime, MINUTE, SECOND } from "../../utils/clock.js";
import { rateLimitOf } from "../../utils/envelope.js";
import { failure, isFailure } from "../../utils/failures.js";
import type { Settings } from "../../utils/settings.js";
import { LOCAL_CALLER_ID } from "../call.js";
import { contactAt, isRetired } from "../contacts.js";
import { describeError, moveTo } from "../delivery-status.js";
import type { Services } from "../services.js";
import { clear, nextPosition, sendingState } from "./admission.js";
import { deliver, outcomeUnknown } from "./delivery.js";
import { reserve } from "./limits.js";
import { type Clearance, type Order, orderOf } from "./order.js";
import { checkAllowed, checkConsent, checkKeyStillValid } from "./policy.js";

/** Bounds both the burst and how many sends a crash can leave unknown. */
const MAX_IN_FLIGHT = 32;
const PAUSE_RECHECK_MS = 5 * SECOND;

export type Release = { clearance: Clearance } | { message: Message };

/**
 * Lets a locked, scheduled send go, checking policy and limits as they stand now. A limit or a pause
 * puts it off; anything else that stops it fails it, where the agent will see.
 */
export async function release(tx: Transaction, services: Services, waiting: Message, now: number): Promise<Release> {
  const { settings } = services;
  const sendAt = waiting.send_at ?? waiting.at;
  const lastChance = sendAt + settings.scheduleGraceMinutes * MINUTE;
  try {
    if (settings.scheduleGraceMinutes > 0 && now > lastChance) {
      throw failure("schedule_overdue", `It was due at ${isoTime(sendAt)}, and is now too late to send unasked.`);
    }
    return { clearance: await clearNow(tx, settings, waiting, now) };
  } catch (error) {
    if (!isFailure(error) || isFailure(error, "store_full") || isFailure(error, "store_unavailable")) throw error;
    const body = describeError(services, error, waiting.request_id);
    const limit = rateLimitOf(error);
    const wait = limit ? limit.retryAfterSeconds * SECOND : isFailure(error, "sending_paused") && PAUSE_RECHECK_MS;
    if (wait && (settings.scheduleGraceMinutes === 0 || now + wait <= lastChance)) {
      return { message: await updateMessage(tx, waiting, { due_at: now + wait }) };
    }
    return { message: await moveTo(tx, waiting, { status: "failed", error: body }, now) };
  }
}

async function clearNow(tx: Transaction, settings: Settings, waiting: Message, now: number): Promise<Clearance> {
  const order = orderOf(waiting);
  const contact = await contactAt(tx, waiting.recipient ?? "", now);
  await checkKeyStillValid(tx, order.caller.id, now);
  await checkAllowed(
    tx,
    [...order.allowLists, ...(settings.allowedRecipients ? [settings.allowedRecipients] : [])],
    contact,
  );
  checkConsent(order, contact);
  const conversation = await lockConversation(tx, waiting.contact_id, waiting.number_id);
  const reservation = await reserve(tx, settings, withPresentCap(order.caller, settings), conversation, now);
  const message = await updateMessage(tx, waiting, {
    ...sendingState(settings, reservation),
    at: now,
    position: nextPosition(conversation, waiting.id, now),
    recipient: isRetired(contact) ? contact.address : waiting.recipient,
    deferred: null,
  });
  return clear(tx, { message, order, conversation, reservation }, now);
}

/** The stricter of the cap it was asked for under and the one set now. */
function withPresentCap(caller: Order["caller"], settings: Settings): Order["caller"] {
  if (caller.id !== LOCAL_CALLER_ID) return caller;
  const caps = [caller.sendsPerDay, settings.sendsPerDay].filter((cap) => cap > 0);
  return { ...caller, sendsPerDay: caps.length > 0 ? Math.min(...caps) : 0 };
}

/** Sends all that is scheduled for now. Any number of processes may run this at once. */
export async function sendDue(services: Services): Promise<void> {
  const inFlight = new Set<Promise<unknown>>();
  try {
    await eachDue(services, "scheduled", async (tx, message, now) => {
      const released = await release(tx, services, message, now);
      if (!("clearance" in released)) return undefined;
      return async () => {
        const sending: Promise<unknown> = deliver(services, released.clearance, { attended: false })
          .then((delivery) => delivery.recorded)
          .finally(() => inFlight.delete(sending));
        inFlight.add(sending);
        if (inFlight.size >= MAX_IN_FLIGHT) await Promise.race(inFlight);
      };
    });
  } finally {
    await Promise.all(inFlight);
  }
}

/** Ends what has waited too long: approvals that nobody gave, and sends whose process died under way. */
export async function expireOverdue(services: Services): Promise<void> {
  await eachDue(services, "awaiting_approval", async (tx, message, now) => {
    await expireApproval(tx, services, message, now);
    return undefined;
  });
  await eachDue(services, "sending", async (tx, message, now) => {
    const error = outcomeUnknown(message.id, "The process that was sending it stopped before recording Meta's answer.");
    await moveTo(tx, message, { status: "unknown", error: describeError(services, error, message.request_id) }, now);
    return undefined;
  });
}

export function expireApproval(tx: Transaction, services: Services, message: Message, now: number): Promise<Message> {
  const error = failure("approval_expired", "Nobody approved this message in time, so it was not sent.");
  return moveTo(tx, message, { status: "failed", error: describeError(services, error, message.request_id) }, now);
}

/** Claims due sends one at a time. What `handle` returns runs after its transaction has committed. */
async function eachDue(
  { db, clock, settings, background }: Services,
  status: OpenStatus,
  handle: (tx: Transaction, message: Message, now: number) => Promise<(() => Promise<void>) | undefined>,
): Promise<void> {
  while (!background.stopping.aborted && (await hasDue(db, status, clock.now(), settings.phoneNumberIds))) {
    const claimed = await db.write(async (tx) => {
      const now = clock.now();
      const message = await claimDue(tx, status, now, settings.phoneNumberIds);
      return message && { afterwards: await handle(tx, message, now) };
    });
    if (!claimed) return;
    await claimed.afterwards?.();
  }
}
