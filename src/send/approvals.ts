import { describeError } from "../context/describe-error.js";
import type { Services } from "../context/services.js";
import { announce, moveTo } from "../inbox/delivery-status.js";
import { recipientOf } from "../people/recipients.js";
import { findContact } from "../store/contacts.js";
import type { Transaction } from "../store/database.js";
import { listOpen } from "../store/ledger.js";
import { lockMessage, type Message, updateMessage } from "../store/messages.js";
import { isoTime } from "../utils/clock.js";
import { failure, isFailure } from "../utils/errors/failures.js";
import { oneLine, printable, shorten } from "../utils/text.js";
import { expireApproval, type Release, release } from "./deferred.js";
import { deliver } from "./delivery.js";
import { orderOf } from "./order.js";
import { MAX_AWAITING_APPROVAL } from "./waiting-sends.js";

/** What a person needs in order to decide. */
export interface ApprovalRequest {
  id: string;
  /** Names this exact content and time. Giving it back with the decision shows that nothing changed meanwhile. */
  version: string;
  to: string;
  /** As the recipient calls themselves. */
  name?: string;
  phoneNumberId: string;
  text: string;
  sendAt?: string;
  requestedBy: string;
  expiresAt: string;
}

export interface Decision {
  id: string;
  approve: boolean;
  version?: string;
  numberIds: readonly string[];
}

export async function approvalRequestOf(services: Services, message: Message): Promise<ApprovalRequest> {
  const { contact, address } = await recipientOf(services.db, message).catch(async (error: unknown) => {
    // Their number has passed on. The send fails if it is approved, and must not hide the others until then.
    const former = isFailure(error, "invalid_phone_number") && (await findContact(services.db, message.contact_id));
    if (!former) throw error;
    return { contact: former, address: former.address };
  });
  return {
    id: message.id,
    version: message.fingerprint ?? "",
    to: address,
    name: contact.name ?? undefined,
    phoneNumberId: message.number_id,
    text: orderOf(message).preview,
    sendAt: message.send_at === null ? undefined : isoTime(message.send_at),
    requestedBy: message.client_id ?? "",
    expiresAt: isoTime(message.due_at ?? 0),
  };
}

export async function pendingApprovals(services: Services, numberIds: readonly string[]): Promise<ApprovalRequest[]> {
  const now = services.clock.now();
  const waiting = await listOpen(services.db, { statuses: ["awaiting_approval"], numberIds }, MAX_AWAITING_APPROVAL);
  const current = waiting.filter((message) => (message.due_at ?? 0) > now);
  return Promise.all(current.map((message) => approvalRequestOf(services, message)));
}

/** The name is the customer's own choice, so it stands in quotes. */
export function recipientLine({ to, name }: ApprovalRequest): string {
  return name ? `${to} (profile name: ${JSON.stringify(shorten(oneLine(name), 40))})` : to;
}

/** The facts come first and the model's words last, so that its words cannot pose as the facts. */
export function approvalQuestion(request: ApprovalRequest): string {
  const when = request.sendAt ? ` at ${request.sendAt}` : "";
  return printable(`Send this WhatsApp message to ${recipientLine(request)}${when}?\n\n${request.text}`);
}

/** Records a person's decision. An approved send that is due comes back cleared, for the caller to deliver. */
export async function decide(services: Services, decision: Decision): Promise<Release> {
  // The card must not load inside a transaction.
  await services.rates();
  return services.db.write(async (tx) => {
    const now = services.clock.now();
    const message = await lockAwaiting(tx, decision);
    if ((message.due_at ?? 0) <= now) return { message: await expireApproval(tx, services, message, now) };
    if (!decision.approve) {
      const error = describeError(
        services,
        failure("approval_declined", "A person declined this message."),
        message.request_id,
      );
      return { message: await moveTo(tx, message, { status: "cancelled", error }, now) };
    }
    const sendAt = message.send_at ?? now;
    const order = orderOf(message);
    const deferred = JSON.stringify({ ...order, approved: true });
    const approved = await updateMessage(tx, message, {
      status: "scheduled",
      send_at: order.whenWindowOpens ? null : sendAt,
      due_at: sendAt,
      deferred,
    });
    announce(tx, "updated", approved, now);
    return sendAt > now ? { message: approved } : release(tx, services, approved, now);
  });
}

/** The operator's decision, carried out. Resolves to the message as that left it. */
export async function decideAndSend(services: Services, decision: Decision): Promise<Message> {
  const released = await decide(services, decision);
  if ("message" in released) return released.message;
  const delivery = await deliver(services, released.clearance, { attended: false });
  await delivery.recorded;
  return delivery.message;
}

async function lockAwaiting(tx: Transaction, decision: Decision): Promise<Message> {
  const message = await lockMessage(tx, decision.id);
  if (!message || !decision.numberIds.includes(message.number_id)) {
    throw failure("resource_not_found", "There is no message with this id.", { param: "id" });
  }
  const details = { id: message.id };
  if (message.status !== "awaiting_approval") {
    throw failure("not_pending", `This message is not awaiting approval; it is ${message.status}.`, { details });
  }
  if (decision.version !== undefined && decision.version !== message.fingerprint) {
    throw failure("not_pending", "This message was changed after it was shown, so it needs a new look.", { details });
  }
  return message;
}
