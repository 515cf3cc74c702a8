/** Reads messages, wherever they come from, and their delivery statuses. */
import { readContent, readOrigin } from "./content.js";
import type { DeliveryStatus, MessageEvent, Person, StatusEvent, WebhookEvent } from "./events.js";
import { identityChange, notice } from "./fields.js";
import {
  differ,
  hasId,
  identify,
  readIds,
  readItems,
  readParts,
  recipient,
  requireNumberId,
  requirePerson,
  type Scope,
  sender,
} from "./scope.js";
import {
  compact,
  type Fields,
  readError,
  readFields,
  readFlag,
  readId,
  readRecords,
  readText,
  requireId,
  requireTime,
  unlessEmpty,
} from "./values.js";

const STATUSES: readonly DeliveryStatus[] = ["sent", "delivered", "read", "played", "failed"];

export function readInbound(item: Fields, scope: Scope): WebhookEvent[] {
  const message = readMessage(item, scope, "in", "live", sender(item));
  if (message.type === "contacts") addSharedNumber(message, item);
  return message.type === "system" ? [message, ...readSystemChange(item, scope, message.at)] : [message];
}

export function readEcho(item: Fields, scope: Scope): WebhookEvent[] {
  return [readMessage(item, scope, "out", "echo", recipient(item))];
}

export function readStatus(item: Fields, scope: Scope): WebhookEvent[] {
  const wamid = requireId(item.id, "id");
  const name = requireId(item.status, "status");
  const inGroup = item.recipient_type === "group";
  const person = identify(
    scope,
    inGroup
      ? readIds(
          item.recipient_participant_id ?? item.participant_recipient_id,
          item.recipient_participant_user_id,
          item.recipient_participant_parent_user_id,
        )
      : readIds(item.recipient_id, item.recipient_user_id, item.recipient_parent_user_id),
  );
  const status = item.type === "call" || item.type === "payment" ? undefined : deliveryStatus(name);
  if (!status) return [notice(item, scope, { event: name, subject: wamid, person })];
  const pricing = readFields(item.pricing);
  const event: StatusEvent = {
    kind: "status",
    numberId: requireNumberId(scope),
    wamid,
    at: requireTime(item.timestamp, scope.at),
    status,
    person,
    groupId: inGroup ? readId(item.recipient_id, "recipient_id") : undefined,
    callbackData: readText(item.biz_opaque_callback_data),
    pricing: unlessEmpty({
      category: readText(pricing.category),
      type: readText(pricing.type),
      billable: readFlag(pricing.billable),
    }),
    error: readError(item.errors),
  };
  return [compact(event)];
}

/** Reads a sync of past chats. The files of its media follow later, in lists shaped like live traffic. */
export function readHistory(value: Fields, scope: Scope): void {
  readParts(scope, "history", value.history, (chunk) => {
    readItems(scope, "errors", chunk.errors, (error) => [notice(error, scope, { event: readId(error.code, "code") })]);
    readParts(scope, "threads", chunk.threads, (thread) => {
      const person = threadPerson(thread);
      readItems(scope, "messages", thread.messages, (item) => [readPast(item, scope, person)]);
    });
  });
  readItems(scope, "messages", value.messages, (item) => [readPast(item, scope, {})]);
  readItems(scope, "message_echoes", value.message_echoes, (item) => [
    readMessage(item, scope, "out", "history", recipient(item)),
  ]);
}

function threadPerson(thread: Fields): Person {
  const context = readFields(thread.context);
  const ids = readIds(context.wa_id, context.user_id, context.parent_user_id);
  return compact({ ...readIds(thread.id, undefined, undefined), ...ids, username: readText(context.username) });
}

function readPast(item: Fields, scope: Scope, thread: Person): MessageEvent {
  const from = sender(item);
  const context = readFields(item.history_context);
  const fromUs = scope.ownNumber ? from.waId === scope.ownNumber : differ(from.waId, thread.waId);
  const outbound = readFlag(context.from_me) ?? fromUs;
  const named = outbound ? recipient(item) : from;
  const isOther = differ(named.waId, thread.waId) || differ(named.userId, thread.userId);
  const message = readMessage(
    item,
    scope,
    outbound ? "out" : "in",
    "history",
    isOther ? named : { ...thread, ...named },
  );
  const name = readText(context.status)?.toLowerCase();
  return outbound ? compact({ ...message, status: name === "error" ? "failed" : deliveryStatus(name) }) : message;
}

function readMessage(
  item: Fields,
  scope: Scope,
  direction: MessageEvent["direction"],
  source: MessageEvent["source"],
  named: Person,
): MessageEvent {
  const wamid = requireId(item.id, "id");
  const content = readContent(item);
  return compact({
    kind: "message",
    numberId: requireNumberId(scope),
    wamid,
    at: requireTime(item.timestamp, scope.at),
    direction,
    source,
    person: requirePerson(scope, named),
    groupId: readId(item.group_id, "group_id"),
    replyTo: readId(readFields(item.context).id, "context.id"),
    ...content,
    details: unlessEmpty({ ...content.details, ...readOrigin(item) }),
    error: readError(item.errors),
  });
}

/** Only the answer to a request for contact details is the sender's own card; any other can be anybody's. */
function addSharedNumber(message: MessageEvent, item: Fields): void {
  const [card, ...others] = readRecords(item.contacts);
  if (card?.origin !== "contact_request" || others.length > 0 || message.details?.forwarded) return;
  const [phone, ...more] = readRecords(card.phones);
  if (more.length === 0) message.person = { ...readIds(phone?.wa_id, undefined, undefined), ...message.person };
}

function readSystemChange(item: Fields, scope: Scope, at: number): WebhookEvent[] {
  const system = readFields(item.system);
  const current = readIds(system.wa_id ?? system.new_wa_id, system.user_id, system.parent_user_id);
  // A changed security code names no new id.
  if (!hasId(current)) return [];
  const before = { ...sender(item), ...readIds(undefined, system.previous_user_id, system.previous_parent_user_id) };
  const change = identityChange(scope, at, before, current);
  return [system.type === "user_changed_user_id" && !hasId(change.previous) ? { ...change, keptNumber: true } : change];
}

function deliveryStatus(name: string | undefined): DeliveryStatus | undefined {
  return STATUSES.find((status) => status === name);
}
