import { failure } from "./errors/failures.js";

/** A secret that may live in a file which changes while we run. */
export interface Secret {
  /** The value now. Cheap enough for every request; notices a changed file within a second. */
  current(): string;
  /** Reads the file again at once. True when the value changed. */
  reload(): boolean;
}

export const DEFAULT_TOOLSETS = ["messaging", "inbox"] as const;
export const OPT_IN_TOOLSETS = [
  "scheduling",
  "campaigns",
  "templates",
  "account",
  "flows",
  "commerce",
  "groups",
  "calling",
] as const;
export type Toolset = (typeof DEFAULT_TOOLSETS)[number] | (typeof OPT_IN_TOOLSETS)[number];

export interface OAuthSettings {
  issuer: string;
  audience: string;
  /** Found through the issuer's metadata when absent. */
  jwksUrl?: string;
  /** The only subjects let in. Absent lets in anyone whom the issuer gives a token. */
  subjects?: string[];
  /** A token's scope, and the scopes of ours that it grants. */
  scopeMap: Record<string, string[]>;
}

export interface TranscribeSettings {
  /** The whole address of an OpenAI-style transcription endpoint. */
  url: string;
  model: string;
  key?: Secret;
}

/** Everything the operator sets, checked. For every rate limit, 0 is no limit. */
export interface Settings {
  sandbox: boolean;
  /** What is doubtful in the settings, but does not stop a start. */
  warnings: string[];

  accessToken: Secret;
  /** The first is the default. */
  phoneNumberIds: [string, ...string[]];
  businessAccountId?: string;
  messagingAccountId?: string;
  appId?: string;
  appSecret?: Secret;
  /** Also accepted on webhooks, so that a rotation loses none. */
  previousAppSecret?: Secret;
  verifyToken?: Secret;
  graphUrl: string;
  apiVersion: string;
  timeoutSeconds: number;
  /** Marketing templates go through `/marketing_messages`. */
  marketingEndpoint: boolean;
  defaultCountry?: string;

  dataDir: string;
  databaseUrl?: string;
  retentionDays: number;
  /** 0 keeps the audit log for ever. */
  auditRetentionDays: number;
  mediaCacheMegabytes: number;
  transcribe?: TranscribeSettings;

  toolsets: Toolset[];
  readOnly: boolean;
  /** Entries as `parseAllowList` returns them. Absent allows anyone. */
  allowedRecipients?: string[];
  mediaRoots: string[];
  approval: "off" | "new-contacts" | "all";
  approvalMinutes: number;
  /** False sends every approval to the operator, even when the client could ask its user. */
  approvalElicitation: boolean;
  scheduleGraceMinutes: number;

  /** The silence that ends a customer's burst of messages. */
  quietSeconds: number;
  turnSeconds: number;
  /** Each replaces the built-in list. As the operator wrote them. */
  stopWords?: string[];
  startWords?: string[];

  /** In whole millionths of the rate card's currency. Absent is no ceiling; 0 allows only what is free. */
  budgetPerDay?: number;
  budgetPerMonth?: number;
  ratesFile?: string;

  callsPerMinute: number;
  sendsPerDay: number;
  sendsPerSecond: number;
  /** Sends to one person at once, before one per six seconds applies. */
  recipientBurst: number;
  httpRequestsPerMinute: number;

  webhookHost: string;
  webhookPort?: number;
  publicUrl?: string;
  /** A client's event subscription may lead to a private address. */
  privateCallbacks: boolean;
  allowedHosts: string[];
  allowedOrigins: string[];
  trustedProxies: string[];
  oauth?: OAuthSettings;
  /** This server issues OAuth tokens itself. */
  signIn: boolean;

  errorStyle: "protocol" | "tool";
  logLevel: "silent" | "error" | "warn" | "info" | "debug";
}

export function businessAccountId(settings: Settings): string {
  if (settings.businessAccountId) return settings.businessAccountId;
  throw failure("not_configured", "This needs WHATSAPP_BUSINESS_ACCOUNT_ID, which is not set.");
}
