import { INVALID_PARAMETER } from "../utils/errors/meta-response.js";
import type { GraphRequest } from "./client.js";
import { get } from "./management/requests.js";
import type { TemplateDefinition } from "./template-definition.js";

export interface TokenDetails {
  app_id?: string;
  /** The app's name. */
  application?: string;
  user_id?: string;
  is_valid?: boolean;
  /** Seconds since the epoch; 0 for never. */
  expires_at?: number;
  scopes?: string[];
  granular_scopes?: { scope?: string; target_ids?: string[] }[];
}

export type TemplateState = Partial<TemplateDefinition>;

/** With the app's id and secret the app asks, which also tests the secret. Otherwise the token inspects itself. */
export function inspectToken(token: string, app?: { id: string; secret: string }): GraphRequest {
  return { ...get(["debug_token"], { input_token: token }), token: app && `${app.id}|${app.secret}` };
}

export function templateStates(accountId: string): GraphRequest {
  return get([accountId, "message_templates"], { fields: "name,language,status,components", limit: 100 });
}

/** The subscriber that Meta puts on every new test account. It passes nothing on. */
export function isMetasOwnApp(app: { name?: string } | undefined): boolean {
  return /^WA DevX Webhook Events/i.test(app?.name ?? "");
}

/** Whether Meta refused a request for its `appsecret_proof`. It has no code of its own for that. */
export function refusesProof(error: { code?: number; details?: string } | undefined): boolean {
  return error?.code === INVALID_PARAMETER && /appsecret_proof/i.test(error.details ?? "");
}
