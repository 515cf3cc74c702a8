import { confinedContactId, isConfined } from "../access/confinement.js";
import { type Draft, mediaIdsIn, previewOf } from "../content/draft.js";
import { remarksOn } from "../content/remarks.js";
import { type Call, chooseNumber, visibleNumbers } from "../context/call.js";
import { wamidInThread } from "../inbox/lookup.js";
import { findAttachment } from "../inbox/media/attachments.js";
import { resolveContact } from "../people/resolve.js";
import { findMessage, type Message } from "../store/messages.js";
import { SECOND } from "../utils/clock.js";
import { isFailure } from "../utils/errors/failures.js";
import { type Admission, admit, readAheadForSend } from "./admission.js";
import { approvalQuestion, approvalRequestOf, decide } from "./approvals.js";
import { cancelled, deliver } from "./delivery.js";
import { fingerprintOf, storedKey } from "./duplicates.js";
import { checkNotSuspended } from "./limits.js";
import type { Clearance } from "./order.js";
import { authorityOf } from "./policy.js";
import { resultOf, type SendResult, windowWarning } from "./result.js";
import type { Intent } from "./screening.js";
import { screen } from "./screening.js";
import { numberToReplyFrom } from "./sending-number.js";
import { movedOn } from "./turn-taking.js";
import { awaitStatus, errorOf } from "./verdict.js";

export interface SendRequest {
  to: string;
  phoneNumberId?: string;
  /** Our id or the wamid of the message to quote. */
  replyTo?: string;
  idempotencyKey?: string;
  waitSeconds?: number;
  /** Schedules it for this time. */
  sendAt?: number;
  /** Holds it until the customer next writes, if their window is closed. */
  whenWindowOpens?: boolean;
}

export type VerdictWait = Pick<SendRequest, "waitSeconds">;

const DEFAULT_WAIT_SECONDS = 3;
/** How long a repeat waits for the first call, still under way, to get Meta's answer. */
const FIRST_CALL_WAIT_MS = 10 * SECOND;

/** The one way out: every message of every type, now or later, passes through here. */
export async function send(call: Call, request: SendRequest, draft: Draft): Promise<SendResult> {
  const { intent, notes } = await resolveIntent(call, request, draft);
  const admission = await uploadAndAdmit(call, intent);
  if ("movedOn" in admission) throw await movedOn(call, admission.movedOn);
  if ("earlier" in admission) return repeat(call, admission.earlier, request, notes);
  let message: Message;
  if ("clearance" in admission) {
    message = await post(call, admission.clearance, request);
  } else {
    notes.push(...windowWarning(draft.content.type, request.sendAt, admission.windowEndsAt));
    message =
      (admission.pending.status === "awaiting_approval" && (await askForApproval(call, admission.pending, request))) ||
      admission.pending;
  }
  const error = await errorOf(call, message, false);
  if (error) throw error;
  if (message.recipient !== intent.address) notes.push("They changed their number; `to` is the new one.");
  const mayHaveNews = "clearance" in admission ? admission.clearance.wasAwaited : request.sendAt === undefined;
  return resultOf(call, message, {
    duplicate: false,
    notes,
    mayHaveNews,
    endsTurn: "clearance" in admission && admission.clearance.endsTurn,
  });
}

/** Answers a call that repeats an earlier send with that one's result. */
export async function repeat(
  call: Call,
  earlier: Message,
  request: VerdictWait,
  notes: string[] = [],
): Promise<SendResult> {
  const first = await rejoin(call, earlier, request);
  // A repeat may ask too: newer clients answer a question by making the call again.
  const asked = first.status === "awaiting_approval" ? await askForApproval(call, first, request) : undefined;
  const error = await errorOf(call, asked ?? first, !asked);
  if (error) throw error;
  return resultOf(call, asked ?? first, { duplicate: !asked, notes, mayHaveNews: true });
}

async function resolveIntent(
  call: Call,
  request: SendRequest,
  draft: Draft,
): Promise<{ intent: Intent; notes: string[] }> {
  const { caller, services } = call;
  const named = chooseNumber(call, request.phoneNumberId);
  const address = (await resolveContact(call, request.to, "to")).value;
  const isFree = request.phoneNumberId === undefined && visibleNumbers(call).length > 1;
  const numberId = (isFree && (await numberToReplyFrom(call, address, request.replyTo, draft))) || named;
  const replyTo = request.replyTo
    ? await wamidInThread(call, request.replyTo, { numberId, address }, "replyTo")
    : undefined;
  const { content, category } = draft;
  // A template takes Meta's id for a file as it is, also inside JSON, and only now is its number settled.
  const fileIds = content.type === "template" && isConfined(caller) ? mediaIdsIn(content) : [];
  for (const fileId of fileIds) await findAttachment(call, fileId, [numberId], "values");
  const { id, connectionId, turnId, isPerson } = caller;
  const intent: Intent = {
    draft,
    numberId,
    address,
    replyTo,
    sendAt: request.sendAt,
    idempotencyKey: storedKey(caller, request.idempotencyKey),
    callDigest: call.callDigest,
    confinedTo: await confinedContactId(call),
    requestId: call.requestId,
    rates: await services.rates(),
    // By the number that was named, or a repeat would not be known for one once another window had opened.
    fingerprint: fingerprintOf({ numberId: named, content, replyTo, sendAt: request.sendAt }),
    order: {
      content,
      category,
      preview: previewOf(draft),
      ...authorityOf(call),
      sender: { id, connectionId, turnId, isPerson },
      approved: isPerson,
      whenWindowOpens: request.whenWindowOpens || undefined,
    },
  };
  const why = draft.numberId ? "which holds the file" : "to which they wrote";
  const moved = numberId === named ? [] : [`It goes from the number ${numberId}, ${why}.`];
  return { intent, notes: [...remarksOn(draft, address), ...moved] };
}

async function uploadAndAdmit(call: Call, intent: Intent): Promise<Admission> {
  const { db, settings, clock } = call.services;
  if (intent.draft.upload) {
    // No file goes to Meta for a send that is refused, or that is a repeat.
    const { earlier } = await db.write(async (tx) => {
      const now = clock.now();
      const screening = await screen(tx, settings, intent, now);
      if (!screening.earlier && intent.sendAt === undefined) await checkNotSuspended(tx, screening.conversation, now);
      return screening;
    });
    if (earlier) return { earlier };
    intent.order.content = await intent.draft.upload(intent.numberId);
  }
  if (call.signal?.aborted) throw cancelled();
  return db.write((tx) => admit(tx, settings, intent, clock.now()), {
    readAhead: (tx) => readAheadForSend(tx, settings, intent, clock.now()),
  });
}

async function post(call: Call, clearance: Clearance, request: VerdictWait): Promise<Message> {
  const { message, recorded } = await deliver(call.services, clearance, { attended: true, signal: call.signal });
  // Plain text inside an open window seldom fails, and a conversation should not drag.
  const isRoutine = message.status === "accepted" && message.type === "text" && clearance.windowOpen;
  const seconds = request.waitSeconds ?? (isRoutine ? 0 : DEFAULT_WAIT_SECONDS);
  const waits = message.status !== "failed" && seconds > 0 && (await call.services.webhooks.canConfirmDelivery());
  if (waits || !call.unfinishedWrites) await recorded;
  else call.unfinishedWrites.push(recorded);
  return waits ? awaitStatus(call, message, ["accepted", "unknown"], seconds * SECOND) : message;
}

/** A repeat gets the first call's result, waiting for it as that call would. */
async function rejoin(call: Call, earlier: Message, request: VerdictWait): Promise<Message> {
  const { clock, webhooks } = call.services;
  const patience = Math.min(FIRST_CALL_WAIT_MS, (earlier.due_at ?? 0) - clock.now());
  const message = earlier.status === "sending" ? await awaitStatus(call, earlier, ["sending"], patience) : earlier;
  const asked = (request.waitSeconds ?? DEFAULT_WAIT_SECONDS) * SECOND;
  const left = Math.min(asked, message.at + asked - clock.now());
  if (left <= 0 || !(await webhooks.canConfirmDelivery())) return message;
  return awaitStatus(call, message, ["accepted", "unknown"], left);
}

/** Resolves to the message after the person's decision, or to nothing when it is left to the operator. */
export async function askForApproval(call: Call, message: Message, request: VerdictWait): Promise<Message | undefined> {
  const { services, confirm } = call;
  if (!confirm || !services.settings.approvalElicitation || message.client_id !== call.caller.id) return undefined;
  const approval = await approvalRequestOf(services, message);
  const { id, version } = approval;
  const answer = await confirm({ id: `${id}:${version}`, text: approvalQuestion(approval) });
  const decision = { id, version, approve: answer === "approved", numberIds: [message.number_id] };
  try {
    const released = answer === "unanswered" ? undefined : await decide(services, decision);
    if (released) return "message" in released ? released.message : await post(call, released.clearance, request);
  } catch (error) {
    if (!isFailure(error, "not_pending")) throw error;
  }
  // The operator may have decided while the question was open.
  const current = await findMessage(services.db, id);
  return !current || current.status === "awaiting_approval" ? undefined : rejoin(call, current, request);
}
