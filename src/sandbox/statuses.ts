import { isoTime } from "../utils/clock.js";
import { type ErrorSpec, listedError } from "./errors.js";
import type { Meta } from "./meta.js";
import type { Message, Person } from "./model.js";
import { contactOf } from "./people.js";

export interface StatusReport {
  status: "sent" | "delivered" | "read" | "failed";
  /** The recipient, or in a group the participant that the status is about. */
  person?: Person;
  error?: ErrorSpec;
  delayMs?: number;
}

const FREE_REPLIES_PER_MONTH = 1000;

/** Uses one of the month's free replies, if the number has one left. */
export function takeFreeReply(meta: Meta, numberId: string): boolean {
  const taken = meta.state.collection<number>("free-replies");
  const key = `${numberId}:${isoTime(meta.clock.now()).slice(0, 7)}`;
  const count = taken.get(key) ?? 0;
  if (count < FREE_REPLIES_PER_MONTH) taken.put(key, count + 1);
  return count < FREE_REPLIES_PER_MONTH;
}

/** Every template is charged, also inside the window. */
export function pricingOf({ category = "service", free }: Message): {
  billable: boolean;
  type: string;
  category: string;
} {
  return { billable: !free, type: free ? "free_customer_service" : "regular", category };
}

export function reportStatus(meta: Meta, message: Message, report: StatusReport): Promise<void> {
  const { status, person, error, delayMs } = report;
  const recipient =
    person?.key === message.peer
      ? { recipient_id: person.waId, recipient_user_id: person.userId }
      : {
          recipient_id: message.peer,
          recipient_type: "group",
          recipient_participant_id: person?.waId,
          recipient_participant_user_id: person?.userId,
        };
  const isPriced = status === "sent" || status === "delivered";
  const entry = {
    id: message.wamid,
    status,
    timestamp: String(meta.seconds()),
    ...recipient,
    biz_opaque_callback_data: message.sent?.callbackData,
    pricing: isPriced ? { pricing_model: "PMP", ...pricingOf(message) } : undefined,
    errors: error && [listedError(error)],
  };
  const contacts = person && !error ? [contactOf(person)] : undefined;
  const id = `${message.wamid}:${status}`;
  return meta.notifyNumber(message.numberId, "messages", { contacts, statuses: [entry] }, delayMs, id);
}
