import { requeued } from "../inbox/conversation-state.js";
import { announce } from "../inbox/delivery-status.js";
import { saveConversation } from "../store/conversations.js";
import type { Transaction } from "../store/database.js";
import { countOpen } from "../store/ledger.js";
import { type Message, type NewMessage, timeOfPosition } from "../store/messages.js";
import { DAY, MINUTE } from "../utils/clock.js";
import { failure } from "../utils/errors/failures.js";
import type { Settings } from "../utils/settings.js";
import { checkNotSuspended } from "./limits.js";
import type { Order } from "./order.js";
import type { Screening } from "./screening.js";
import { insertSend } from "./send-rows.js";

export const MAX_SCHEDULED = 10_000;
export const MAX_HELD_MS = 7 * DAY;
export const MAX_AWAITING_APPROVAL = 1000;

/** Records a send that waits for approval, for its time or for the window. */
export async function defer(
  tx: Transaction,
  settings: Settings,
  { row, order, screening }: { row: NewMessage; order: Order; screening: Screening },
  now: number,
): Promise<Message> {
  const { conversation } = screening;
  const heldUntil = order.whenWindowOpens ? now + MAX_HELD_MS : undefined;
  const sendAt = row.send_at ?? heldUntil;
  if (sendAt === undefined) await checkNotSuspended(tx, conversation, now);
  const waiting = await waitingState(tx, settings, screening.needsApproval, sendAt ?? now, now);
  const pending = await insertSend(tx, { ...row, ...waiting, deferred: JSON.stringify(order) });
  const next = {
    ...conversation,
    last_position: pending.position,
    held_sends_until: heldUntil ?? conversation.held_sends_until,
  };
  if ((pending.answers ?? "") > conversation.answer_position) {
    // Nobody else is asked to answer while this reply awaits its approval, and it answers nothing that comes later.
    Object.assign(next, { turn_ends_at: pending.due_at, last_send_at: timeOfPosition(pending.position) });
  }
  await saveConversation(tx, next.turn_ends_at === conversation.turn_ends_at ? next : requeued(next));
  announce(tx, "updated", pending, now, screening.needsApproval ? "approval.requested" : undefined);
  return pending;
}

/** The status and deadline of a send that has to wait, if there is room for one more. */
export async function waitingState(
  tx: Transaction,
  settings: Settings,
  needsApproval: boolean,
  sendAt: number,
  now: number,
): Promise<Pick<Message, "status" | "due_at">> {
  const [status, most] = needsApproval
    ? (["awaiting_approval", MAX_AWAITING_APPROVAL] as const)
    : (["scheduled", MAX_SCHEDULED] as const);
  await tx.lock(status);
  if ((await countOpen(tx, status)) >= most) {
    throw failure("schedule_full", `${most} sends are already ${status.replace("_", " ")}, which is the limit.`);
  }
  return { status, due_at: needsApproval ? now + settings.approvalMinutes * MINUTE : sendAt };
}
