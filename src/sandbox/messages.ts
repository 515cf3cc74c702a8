import { DAY } from "../utils/clock.js";
import { notePermissionRequest } from "./calling.js";
import { check, refuse } from "./errors.js";
import { CONTENT, MARKETING_SEND, READ_RECEIPT, SEND } from "./message-schemas.js";
import type { Meta, Routes } from "./meta.js";
import type { Call, Group, Json, Message, Person } from "./model.js";
import { personAt, USER_ID, waIdOf } from "./people.js";
import { render } from "./render.js";
import { checkReferences, checkSender, deliveryFailure, type Send, spendQuota } from "./send-rules.js";
import { SUCCESS } from "./shapes.js";
import { reportStatus, takeFreeReply } from "./statuses.js";
import { fillTemplate, type SentTemplate, sendableTemplate } from "./template-fill.js";

export const MESSAGE_ROUTES: Routes = {
  "POST number/messages": (meta, call) => ("status" in call.body ? markRead(meta, call) : accept(meta, call, false)),
  "POST number/marketing_messages": (meta, call) => accept(meta, call, true),
};

function markRead(meta: Meta, call: Call): object {
  const { message_id } = check(READ_RECEIPT, call.body);
  const message = meta.messages.get(message_id);
  if (message?.from !== "customer" || message.numberId !== call.id || meta.clock.now() - message.at > 30 * DAY) {
    refuse(131009, `${message_id} is not a message that this number received in the last 30 days.`);
  }
  return SUCCESS;
}

/** The person that `to` or `recipient` names. `to` wins. */
function recipientOf(meta: Meta, { to, recipient }: { to?: string; recipient?: string }): Person {
  if (to === undefined && recipient === undefined) refuse(100, "The parameter to is required.");
  if (to !== undefined && !waIdOf(to)) refuse(131009, "Param to is not a valid phone number.");
  if (to === undefined && !USER_ID.test(recipient ?? "")) refuse(131009, "Param recipient is not a valid user id.");
  return personAt(meta, to ?? recipient ?? "") as Person;
}

function readSend(meta: Meta, call: Call, marketing: boolean): Send {
  const { [String(call.body.type ?? "text")]: given, ...rest } = call.body;
  const head = check(marketing ? MARKETING_SEND : SEND, rest);
  const { type } = head;
  const content = check(CONTENT[type] ?? SEND, given, type) as Json;
  if (type === "reaction" && head.context) refuse(100, "A reaction cannot quote a message.");
  const template = type === "template" ? sendableTemplate(meta, content as unknown as SentTemplate) : undefined;
  if (marketing && template?.category !== "MARKETING") refuse(134100, "Only marketing templates are supported.");
  const send = { numberId: call.id, type, content, template, direct: head.category !== undefined };
  const isCode = template?.category === "AUTHENTICATION";
  if (head.recipient_type === "group") {
    const group = meta.groups.get(head.to ?? "");
    if (group?.numberId !== call.id) refuse(131009, "Param to is not a group of this number.");
    if (type === "interactive" || isCode) refuse(131051, "Groups take no interactive or authentication messages.");
    return { ...send, group };
  }
  const person = recipientOf(meta, head);
  if (type === "pin") refuse(100, "Messages can be pinned only in groups.");
  if (isCode && head.to === undefined) refuse(131062, "Authentication templates need a phone number.");
  if (`+${person.waId}` === meta.number(call.id).display) refuse(131021, "Sender and recipient are the same.");
  return { ...send, person };
}

function checkPin(meta: Meta, group: Group, { type, message_id, expiration_days }: Json): void {
  const id = String(message_id);
  if (meta.messages.get(id)?.peer !== group.id) refuse(131009, `${id} is not a message of this group.`);
  if (type === "pin" && !expiration_days) refuse(131008, "Param pin.expiration_days is required.");
}

function accept(meta: Meta, call: Call, marketing: boolean): object {
  const send = readSend(meta, call, marketing);
  const { numberId, type, content, person, group, template } = send;
  checkSender(meta, numberId);
  const shown = template ? fillTemplate(template, content as unknown as SentTemplate) : render(type, content);
  const badMedia = type === "text" ? undefined : checkReferences(meta, send);
  spendQuota(meta, send);
  if (group && type === "pin") checkPin(meta, group, content);
  if (person && content.type === "call_permission_request") notePermissionRequest(meta, numberId, person);

  const { fault, body } = call;
  const error = fault && "code" in fault ? fault : (deliveryFailure(meta, send) ?? badMedia);
  const held = fault !== undefined && "held" in fault;
  const arrived = type === "reaction" || type === "pin" ? "sent" : "delivered";
  const to = String(body.to ?? body.recipient);
  const callbackData = body.biz_opaque_callback_data as string | undefined;
  const sent = { to, body, callbackData, status: held ? "held" : error ? "failed" : arrived } as const;
  const message: Message = {
    ...shown,
    wamid: meta.newWamid(),
    from: "business",
    at: meta.clock.now(),
    numberId,
    peer: person?.key ?? to,
    category: marketing
      ? "marketing_lite"
      : (template?.category.toLowerCase() ?? (send.direct ? "utility" : "service")),
    free: !template && !send.direct && (arrived === "sent" || error !== undefined || takeFreeReply(meta, numberId)),
    templateId: template?.id,
    sent,
  };
  meta.record(message);
  call.accepted = { wamid: message.wamid, numberId, ...sent };

  if (!held) void reportStatus(meta, message, { status: error ? "failed" : "sent", person, error });
  if (sent.status === "delivered") {
    for (const reached of group ? group.members.map((key) => meta.people.get(key)) : [person]) {
      void reportStatus(meta, message, { status: "delivered", person: reached, delayMs: 2 * meta.delayMs });
    }
  }
  const ids = body.to === undefined ? { user_id: person?.userId } : { wa_id: person?.waId };
  const messageStatus = held ? "held_for_quality_assessment" : template && "accepted";
  return {
    messaging_product: "whatsapp",
    contacts: [{ input: to, ...ids }],
    messages: [{ id: message.wamid, message_status: messageStatus, group_id: group?.id }],
  };
}
