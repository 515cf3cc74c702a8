import type { GraphRequest } from "../client.js";
import { get, type PersonIds, PRODUCT, post, remove, userField } from "./requests.js";

export interface Group {
  id: string;
  subject?: string;
  description?: string;
  join_approval_mode?: string;
  suspended?: boolean;
  /** In a listing. */
  created_at?: number | string;
  creation_timestamp?: number | string;
  participants?: PersonIds[];
}

export interface GroupTexts {
  subject?: string;
  description?: string;
}

export type JoinRequest = PersonIds & { join_request_id: string; creation_timestamp?: number | string };

export interface Decisions {
  approved_join_requests?: string[];
  rejected_join_requests?: string[];
  failed_join_requests?: { join_request_id?: string; errors?: unknown[] }[];
}

export function list(numberId: string): GraphRequest {
  return get([numberId, "groups"], { limit: 1000 });
}

export function read(groupId: string): GraphRequest {
  return get([groupId], { fields: "subject,description,join_approval_mode,suspended,creation_timestamp,participants" });
}

/** The answer holds only a `request_id`. The group and its link come by webhook. */
export function create(numberId: string, texts: GroupTexts, approvalRequired: boolean): GraphRequest {
  const join_approval_mode = approvalRequired ? "approval_required" : "auto_approve";
  return post([numberId, "groups"], { ...PRODUCT, ...texts, join_approval_mode });
}

export function update(groupId: string, texts: GroupTexts): GraphRequest {
  return post([groupId], { ...PRODUCT, ...texts });
}

export function deleteGroup(groupId: string): GraphRequest {
  return remove([groupId]);
}

export function inviteLink(groupId: string, reset: boolean): GraphRequest {
  return reset ? post([groupId, "invite_link"], PRODUCT) : get([groupId, "invite_link"]);
}

export function joinRequests(groupId: string): GraphRequest {
  return get([groupId, "join_requests"]);
}

export function decide(groupId: string, requestIds: string[], approve: boolean): GraphRequest {
  return (approve ? post : remove)([groupId, "join_requests"], { ...PRODUCT, join_requests: requestIds });
}

export function removeParticipants(groupId: string, addresses: string[]): GraphRequest {
  return remove([groupId, "participants"], { ...PRODUCT, participants: addresses.map(userField) });
}
