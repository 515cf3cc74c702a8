import type { IncomingHttpHeaders } from "node:http";
import type { Fault } from "./faults.js";

export type Json = Record<string, unknown>;

/** A request body, or a part of one, that was written to disk. */
export interface StoredFile {
  path: string;
  size: number;
  sha256: string;
  mimeType: string;
  filename?: string;
}

export interface Call {
  method: string;
  /** The object that the path names, and the id after the edge, if any. */
  id: string;
  childId?: string;
  url: URL;
  query: Record<string, string>;
  headers: IncomingHttpHeaders;
  body: Json;
  /** Query and body together: Graph takes a parameter in either place. */
  params: Json;
  file?: StoredFile;
  fault?: Fault;
  /** Set by an endpoint that has accepted a message. */
  accepted?: AcceptedMessage;
}

export interface AcceptedMessage {
  wamid: string;
  numberId: string;
  /** `to` or `recipient`, as the request gave it. */
  to: string;
  /** The whole request body. */
  body: Json;
  callbackData?: string;
  /** Where it stands at Meta, whether or not the webhook that says so has arrived. */
  status: "held" | "sent" | "delivered" | "read" | "failed";
}

export interface Person {
  /** Stays the same when the number changes. */
  key: string;
  /** Absent for someone who hides their number behind a username. */
  waId?: string;
  userId: string;
  name: string;
  username?: string;
}

/** What stands between one business number and one person. */
export interface Thread {
  lastInboundAt?: number;
  /** When the recent sends will have been paid back, at one every six seconds. */
  quotaFreeAt?: number;
  marketingStopped?: boolean;
  callPermission?: { granted: boolean; expiresAt: number };
  permissionRequests?: number[];
}

export interface Choice {
  id: string;
  title: string;
  description?: string;
  /** How a tap comes back. A link sends nothing. */
  kind: "button_reply" | "list_reply" | "template" | "flow" | "link";
}

/** A message as a phone shows it. */
export interface Rendered {
  type: string;
  text: string;
  buttons?: Choice[];
}

export interface Message extends Rendered {
  wamid: string;
  from: "business" | "customer";
  at: number;
  numberId: string;
  /** A person's key or a group's id. */
  peer: string;
  category?: string;
  /** A reply within the number's free allowance. */
  free?: boolean;
  templateId?: string;
  sent?: Omit<AcceptedMessage, "wamid" | "numberId">;
}

export interface BusinessNumber {
  id: string;
  display: string;
  name: string;
  registered: boolean;
  pin?: string;
  codeRequested?: boolean;
  registrations?: number[];
  webhookOverride?: string;
  profile: Json;
  automation: Json;
  commerce: Json;
  calling: Json;
  storage?: Json;
}

export interface TemplateButton {
  type: string;
  text?: string;
  url?: string;
  [more: string]: unknown;
}

export interface TemplateComponent {
  type: string;
  format?: string;
  text?: string;
  example?: Json;
  buttons?: TemplateButton[];
  cards?: { components: TemplateComponent[] }[];
  [more: string]: unknown;
}

export interface TemplateDefinition {
  name: string;
  language?: string;
  category?: string;
  status?: string;
  sub_category?: string;
  parameter_format?: string;
  message_send_ttl_seconds?: number;
  components: TemplateComponent[];
}

export interface Template extends TemplateDefinition {
  id: string;
  language: string;
  category: string;
  status: string;
  rejected_reason: string;
}

export interface Media extends StoredFile {
  id: string;
  numberId: string;
  expiresAt: number;
}

export interface Flow {
  id: string;
  name: string;
  status: "DRAFT" | "PUBLISHED" | "DEPRECATED";
  categories: string[];
  validation_errors: object[];
  endpoint_uri?: string;
  json_version?: string;
}

export interface Group {
  id: string;
  numberId: string;
  subject: string;
  description?: string;
  join_approval_mode: string;
  createdAt: number;
  inviteLink: string;
  /** People's keys. */
  members: string[];
  joinRequests: { id: string; person: string; at: number }[];
}

export type IncidentName =
  | "token-expired"
  | "app-secret-rotated"
  | "webhooks-unsubscribed"
  | "template-paused"
  | "template-rejected"
  | "rate-limited"
  | "quality-drop"
  | "account-restricted"
  | "payment-failed"
  | "number-unregistered"
  | "media-broken"
  | "outage";
