import * as z from "zod";
import { check, listedError, refuse } from "./errors.js";
import type { Meta, Routes } from "./meta.js";
import type { Call, Group, Json, Person } from "./model.js";
import { page, select } from "./paging.js";
import { idsOf, personAt } from "./people.js";
import { object, optionalText, SUCCESS, text, whatsapp } from "./shapes.js";

const MAX_PARTICIPANTS = 8;
const PRODUCT = { messaging_product: "whatsapp" };
const BARE = object({ messaging_product: whatsapp });
const UPDATE = BARE.extend({ subject: text(128).optional(), description: text(2048).optional() });
const CREATE = UPDATE.extend({
  subject: text(128),
  join_approval_mode: z.enum(["auto_approve", "approval_required"]).default("auto_approve"),
});
const DECIDE = BARE.extend({ join_requests: z.array(text()).min(1) });
const participant = object({ user: optionalText, user_id: optionalText });
const REMOVE = BARE.extend({ participants: z.array(participant).min(1).max(MAX_PARTICIPANTS) });

const groupOf = (meta: Meta, { id }: Call): Group => meta.groups.get(id) as Group;
const idsByKey = (meta: Meta, key: string): Json => idsOf(meta.people.get(key) as Person);
const newInviteLink = (meta: Meta): string => `https://chat.whatsapp.example/${meta.state.nextId()}`;

function announce(meta: Meta, group: Group, field: string, event: Json): Promise<void> {
  const groups = [{ timestamp: String(meta.seconds()), group_id: group.id, ...event }];
  return meta.notifyNumber(group.numberId, `group_${field}_update`, { groups });
}

function admit(meta: Meta, group: Group, key: string): Promise<void> {
  if (group.members.length >= MAX_PARTICIPANTS) refuse(131204, `A group holds ${MAX_PARTICIPANTS} participants.`);
  group.members.push(key);
  meta.groups.put(group.id, group);
  const event = { type: "group_participants_add", reason: "invite_link", added_participants: [idsByKey(meta, key)] };
  return announce(meta, group, "participants", event);
}

export function joinGroup(meta: Meta, groupId: string, person: Person): Promise<void> | undefined {
  const group = meta.groups.get(groupId);
  if (!group) throw new Error(`The sandbox has no group with the id ${groupId}.`);
  if ([...group.members, ...group.joinRequests.map((one) => one.person)].includes(person.key)) return undefined;
  if (group.join_approval_mode === "auto_approve") return admit(meta, group, person.key);
  const id = meta.state.nextId();
  group.joinRequests.push({ id, person: person.key, at: meta.seconds() });
  meta.groups.put(group.id, group);
  const event = { type: "group_join_request_created", reason: "invite_link", join_request_id: id, ...idsOf(person) };
  return announce(meta, group, "participants", event);
}

function decide(meta: Meta, call: Call, verdict: "approved" | "rejected"): object {
  const group = groupOf(meta, call);
  const decided: string[] = [];
  const failed: Json[] = [];
  for (const id of check(DECIDE, call.params).join_requests) {
    const request = group.joinRequests.find((one) => one.id === id);
    if (!request) {
      failed.push({ join_request_id: id, errors: [listedError({ code: 131213, details: "No such join request." })] });
      continue;
    }
    group.joinRequests = group.joinRequests.filter((one) => one !== request);
    if (verdict === "approved") void admit(meta, group, request.person);
    decided.push(id);
  }
  meta.groups.put(group.id, group);
  const partial = { failed_join_requests: failed, errors: [listedError({ code: 131201, details: "Some failed." })] };
  return { ...PRODUCT, [`${verdict}_join_requests`]: decided, ...(failed.length > 0 && partial) };
}

export const GROUP_ROUTES: Routes = {
  "POST number/groups": (meta, { id: numberId, params }) => {
    const { messaging_product: _, ...settings } = check(CREATE, params);
    const request_id = meta.state.nextId();
    const id = Buffer.from(`capi_group:${request_id}`).toString("base64url");
    const inviteLink = newInviteLink(meta);
    const empty = { members: [], joinRequests: [] };
    const group = { id, numberId, ...settings, createdAt: meta.seconds(), inviteLink, ...empty };
    meta.groups.put(id, group, numberId);
    void announce(meta, group, "lifecycle", { type: "group_create", request_id, ...settings, invite_link: inviteLink });
    return { ...PRODUCT, request_id };
  },
  "GET number/groups": (meta, call) => {
    const { data, paging } = page(call, meta.groups.list(call.id));
    const groups = data.map(({ id, subject, createdAt }) => ({ id, subject, created_at: createdAt }));
    return { data: { groups }, paging };
  },
  "GET group": (meta, call) => {
    const { id, subject, description, join_approval_mode, createdAt, members } = groupOf(meta, call);
    const fields = { id, ...PRODUCT, subject, description, join_approval_mode, suspended: false };
    const participants = members.map((key) => idsByKey(meta, key));
    const counts = { creation_timestamp: createdAt, total_participant_count: members.length };
    return { ...PRODUCT, ...select(call, { ...fields, ...counts, participants }) };
  },
  "POST group": (meta, call) => {
    const { messaging_product: _, ...changes } = check(UPDATE, call.params);
    const group = meta.groups.put(call.id, { ...groupOf(meta, call), ...changes });
    const updates = Object.entries(changes).map(([key, text]) => [`group_${key}`, { text, update_successful: true }]);
    void announce(meta, group, "settings", { type: "group_settings_update", ...Object.fromEntries(updates) });
    return SUCCESS;
  },
  "DELETE group": (meta, call) => {
    void announce(meta, groupOf(meta, call), "lifecycle", { type: "group_delete" });
    meta.groups.delete(call.id);
    return SUCCESS;
  },
  "GET group/invite_link": (meta, call) => ({ ...PRODUCT, invite_link: groupOf(meta, call).inviteLink }),
  "POST group/invite_link": (meta, call) => {
    check(BARE, call.params);
    const { inviteLink } = meta.groups.put(call.id, { ...groupOf(meta, call), inviteLink: newInviteLink(meta) });
    return { ...PRODUCT, invite_link: inviteLink };
  },
  "GET group/join_requests": (meta, call) => {
    const requests = groupOf(meta, call).joinRequests.map(({ id, person, at }) => ({
      join_request_id: id,
      ...idsByKey(meta, person),
      creation_timestamp: at,
    }));
    return page(call, requests);
  },
  "POST group/join_requests": (meta, call) => decide(meta, call, "approved"),
  "DELETE group/join_requests": (meta, call) => decide(meta, call, "rejected"),
  "DELETE group/participants": (meta, call) => {
    const group = groupOf(meta, call);
    const removed = check(REMOVE, call.params).participants.map(({ user, user_id: input = user ?? "" }) => {
      const person = personAt(meta, input);
      if (!person || !group.members.includes(person.key)) refuse(131212, `${input} is not in this group.`);
      group.members = group.members.filter((key) => key !== person.key);
      return { input, ...idsOf(person) };
    });
    meta.groups.put(group.id, group);
    const event = { type: "group_participants_remove", initiated_by: "business", removed_participants: removed };
    void announce(meta, group, "participants", event);
    return SUCCESS;
  },
};
