import { KEY_PREFIX, randomSecret } from "../../access/keys.js";
import { DAY, HOUR, MINUTE } from "../../utils/clock.js";

/** docs/sign-in.md states each of these. */
export const SIGN_IN_LIMITS = {
  codeMs: 2 * MINUTE,
  accessMs: HOUR,
  /** Each use begins it anew. */
  refreshMs: 90 * DAY,
  bodyBytes: 16 * 1024,
  /** For each address, in one process. */
  registrationsPerMinute: 20,
  documentsPerMinute: 20,
  refusalsPerMinute: 20,
  /** For all addresses, in one process. */
  allDocumentsPerMinute: 120,
  /** For all addresses, across replicas. */
  allRegistrationsPerMinute: 60,
  unapprovedClients: 1000,
  grantsPerKey: 100,
  tokensPerKeyPerMinute: 60,
};

export const SIGN_IN_PATHS = {
  metadata: "/.well-known/oauth-authorization-server",
  authorize: "/oauth/authorize",
  token: "/oauth/token",
  register: "/oauth/register",
  revoke: "/oauth/revoke",
};

/** What a client is told to ask for. */
export const OFFERED_SCOPES = ["read", "send"];
/** What a person can agree to on the page. */
export const CONSENT_SCOPES = [...OFFERED_SCOPES, "admin"];
export const GRANT_TYPES = ["authorization_code", "refresh_token"];
export const AUTH_METHODS = ["none", "client_secret_basic", "client_secret_post"] as const;
export const ACCESS_TOKEN_PREFIX = `${KEY_PREFIX}access_`;

/** It begins like a key, so that logs and results mask it as they do one. */
export function newSecret(kind: "code" | "access" | "refresh" | "client"): string {
  return `${KEY_PREFIX}${kind}_${randomSecret()}`;
}

/** Whether a client's `resource` is this server's MCP endpoint. A query, such as `?errors=tool`, makes no difference. */
export function namesResource(given: string, resource: string): boolean {
  if (!URL.canParse(given)) return false;
  const { origin, pathname, hash } = new URL(given);
  return hash === "" && origin + pathname.replace(/\/$/, "") === new URL(resource).href;
}
