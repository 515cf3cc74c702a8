import { addressOf } from "../utils/address.js";
import { failure } from "../utils/errors/failures.js";
import { isRecord } from "../utils/json.js";
import type { GraphClient, GraphRequest } from "./client.js";

export interface OutboundMessage {
  numberId: string;
  /** In printed form. */
  recipient: string;
  content: Record<string, unknown>;
  /** Comes back in each status webhook. */
  callbackData: string;
  replyTo?: string;
  messagingAccountId?: string;
  viaMarketingEndpoint: boolean;
}

export interface Acceptance {
  wamid: string;
  /** Meta is holding it back until it has judged the template's quality. */
  held: boolean;
  /** Meta's own id for the number, which can differ from the number as dialled. */
  waId?: string;
}

export async function postMessage(graph: GraphClient, message: OutboundMessage): Promise<Acceptance> {
  const answer = await graph.request<{ messages?: unknown[]; contacts?: unknown[] }>({
    method: "POST",
    path: [message.numberId, message.viaMarketingEndpoint ? "marketing_messages" : "messages"],
    json: {
      messaging_product: "whatsapp",
      ...recipientFields(message.recipient),
      ...message.content,
      context: message.replyTo === undefined ? undefined : { message_id: message.replyTo },
      biz_opaque_callback_data: message.callbackData,
      messaging_account_id: message.messagingAccountId,
    },
  });
  const accepted = answer.messages?.[0];
  if (!isRecord(accepted) || typeof accepted.id !== "string" || accepted.id === "") {
    throw failure("invalid_response", "Meta answered with success but gave no message id.");
  }
  const contact = answer.contacts?.[0];
  const waId = isRecord(contact) ? contact.wa_id : undefined;
  return {
    wamid: accepted.id,
    held: accepted.message_status === "held_for_quality_assessment" || accepted.message_status === "paused",
    waId: typeof waId === "string" && /^\d{5,20}$/.test(waId) ? waId : undefined,
  };
}

function recipientFields(printed: string): Record<string, string> {
  switch (addressOf(printed).kind) {
    case "phone":
      return { recipient_type: "individual", to: printed };
    case "user":
      // `to` would win over `recipient`, so it is left out.
      return { recipient_type: "individual", recipient: printed };
    case "group":
      return { recipient_type: "group", to: printed.slice("group:".length) };
  }
}

export function readReceipt(numberId: string, wamid: string, typing: boolean): GraphRequest {
  return {
    method: "POST",
    path: [numberId, "messages"],
    json: {
      messaging_product: "whatsapp",
      status: "read",
      message_id: wamid,
      typing_indicator: typing ? { type: "text" } : undefined,
    },
  };
}
