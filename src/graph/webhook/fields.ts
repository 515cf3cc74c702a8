/** Reads the updates that are not messages: preferences, identities, calls, groups and the account. */
import type { IdentityEvent, NoticeEvent, Person, WebhookEvent } from "./events.js";
import {
  differ,
  hasId,
  identify,
  readIds,
  recipient,
  requireNumberId,
  requirePerson,
  type Scope,
  sender,
} from "./scope.js";
import {
  assertShallow,
  compact,
  copyFields,
  type Fields,
  readFields,
  readId,
  readText,
  readTime,
  requireTime,
} from "./values.js";

export function notice(value: Fields, scope: Scope, facts: Partial<NoticeEvent>): NoticeEvent {
  return compact({
    kind: "notice",
    field: scope.field,
    accountId: scope.accountId,
    numberId: scope.numberId,
    at: value.timestamp === undefined || value.timestamp === null ? scope.at : requireTime(value.timestamp, undefined),
    ...facts,
    value: copyFields(value),
  });
}

/** A change that is one update as a whole, including those of fields that we do not know. */
export function readWholeValue(value: Fields, scope: Scope): NoticeEvent {
  assertShallow(value);
  return notice(value, scope, {
    event: readId(value.event ?? value.new_quality_score ?? value.decision ?? value.alert_type, "event"),
    subject: readId(value.message_template_id ?? value.flow_id ?? value.entity_id, "the subject's id"),
  });
}

export function readValueError(error: Fields, scope: Scope): WebhookEvent[] {
  return [notice(error, scope, { field: "errors", event: readId(error.code, "code") })];
}

export function readPreference(item: Fields, scope: Scope): WebhookEvent[] {
  const person = requirePerson(scope, readIds(item.wa_id, item.user_id, item.parent_user_id));
  const choice = readId(item.value, "value")?.toLowerCase();
  const marketing = choice === "signup" ? "resume" : choice;
  const aboutMarketing = (item.category ?? "marketing_messages") === "marketing_messages";
  if (!aboutMarketing || (marketing !== "stop" && marketing !== "resume")) {
    return [notice(item, scope, { event: choice, person })];
  }
  const at = requireTime(item.timestamp, scope.at);
  return [{ kind: "preference", numberId: requireNumberId(scope), at, person, marketing }];
}

export function identityChange(scope: Scope, at: number, before: Person, current: Person): IdentityEvent {
  const previous: Person = {};
  for (const key of ["waId", "userId", "parentUserId"] as const) {
    if (differ(before[key], current[key])) previous[key] = before[key];
  }
  // With no id given up, the ones that stay are the only link to the person we know.
  const linked = hasId(previous) ? current : { ...before, ...current };
  return compact({ kind: "identity", numberId: scope.numberId, at, previous, current: linked });
}

export function readUserIdUpdate(item: Fields, scope: Scope): WebhookEvent[] {
  const user = readFields(item.user_id);
  const parent = readFields(item.parent_user_id);
  const current = readIds(item.wa_id, user.current, parent.current);
  if ((current.userId ?? current.parentUserId) === undefined) throw new Error("user_id.current is missing");
  const before = readIds(undefined, user.previous, parent.previous);
  return [identityChange(scope, requireTime(item.timestamp, scope.at), before, current)];
}

export function readAddressBookEntry(item: Fields, scope: Scope): WebhookEvent[] {
  if (item.type !== "contact") return [notice(item, scope, { event: readId(item.action, "action") })];
  const contact = readFields(item.contact);
  const person = compact({
    ...requirePerson(scope, readIds(contact.phone_number, contact.user_id, contact.parent_user_id)),
    name: readText(contact.full_name) ?? readText(contact.first_name),
    username: readText(contact.username),
  });
  const timestamp = readFields(item.metadata).timestamp;
  if (item.action === "remove") {
    return [notice(item, scope, { event: "remove", person, at: readTime(timestamp) ?? scope.at })];
  }
  // A name is worth keeping without a time; 0 makes it older than anything else that is known.
  const at = Number(timestamp ?? 0) === 0 ? (scope.at ?? 0) : requireTime(timestamp, undefined);
  return [{ kind: "contact", numberId: requireNumberId(scope), at, person }];
}

export function readCall(item: Fields, scope: Scope): WebhookEvent[] {
  const incoming = item.direction === "USER_INITIATED";
  const named = incoming ? sender(item) : recipient(item);
  return [
    notice(item, scope, {
      event: readId(item.event, "event"),
      subject: readId(item.id, "id"),
      person: identify(scope, named),
      opensWindow: (incoming && item.event === "connect") || undefined,
    }),
  ];
}

export function readGroupUpdate(item: Fields, scope: Scope): WebhookEvent[] {
  return [notice(item, scope, { event: readId(item.type, "type"), subject: readId(item.group_id, "group_id") })];
}
