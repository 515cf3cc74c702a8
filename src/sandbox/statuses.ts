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

export function pricingOf({ category = "service" }: Message): { billable: boolean; type: string; category: string } {
  const billable = category !== "service";
  return { billable, type: billable ? "regular" : "free_customer_service", category };
}

export function reportStatus(meta: Meta, message: Message, report: StatusReport): Promise<void> {
  if (meta.webhooks.urls.length === 0) return Promise.resolve();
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
