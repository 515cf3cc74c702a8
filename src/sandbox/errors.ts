import { randomBytes } from "node:crypto";
import type { z } from "zod";

export interface ErrorSpec {
  code: number;
  subcode?: number;
  status?: number;
  details?: string;
  message?: string;
  headers?: Record<string, string>;
  /** Members that sit beside `error`, as in a partial failure. */
  beside?: object;
}

/** Title, and the HTTP status where it is not 400. */
const CODES: Record<number, [title: string, status?: number]> = {
  0: ["Authentication failed", 401],
  2: ["Service temporarily unavailable", 503],
  3: ["Capability missing", 500],
  4: ["Application request limit reached"],
  10: ["Permission denied", 403],
  100: ["Invalid parameter"],
  190: ["Invalid OAuth access token", 401],
  200: ["Permissions error", 403],
  368: ["Temporarily blocked for policy violations", 403],
  613: ["Calls to this API have exceeded the rate limit", 429],
  80007: ["Rate limit issues"],
  130403: ["Business blocked this user"],
  130429: ["Rate limit hit"],
  130472: ["User's number is part of an experiment"],
  130497: ["Business account is restricted in this country", 403],
  131000: ["Something went wrong", 500],
  131005: ["Access denied", 403],
  131008: ["Required parameter is missing"],
  131009: ["Parameter value is not valid"],
  131016: ["Service unavailable", 500],
  131021: ["Recipient cannot be sender"],
  131026: ["Message undeliverable"],
  131030: ["Recipient phone number not in allowed list"],
  131031: ["Business account has been locked", 403],
  131042: ["Business eligibility payment issue"],
  131045: ["Incorrect certificate", 500],
  131047: ["Re-engagement message"],
  131048: ["Spam rate limit hit"],
  131049: ["Message not delivered to maintain healthy ecosystem engagement"],
  131050: ["User stopped marketing messages"],
  131052: ["Media download error"],
  131053: ["Media upload error"],
  131056: ["(Business Account, Consumer Account) pair rate limit hit"],
  131057: ["Account in maintenance mode", 500],
  131207: ["Group suspended", 403],
  131208: ["Group rate limit hit", 429],
  132000: ["Number of parameters does not match the expected number of params"],
  132001: ["Template name does not exist in the translation", 404],
  132005: ["Translated text too long"],
  132012: ["Parameter format does not match format in the created template"],
  132015: ["Template is paused"],
  132016: ["Template is disabled"],
  132018: ["There's an issue with the parameters in your template"],
  133000: ["Incomplete deregistration", 500],
  133004: ["Server temporarily unavailable", 503],
  133005: ["Two step verification PIN mismatch"],
  133010: ["Account not registered"],
  134102: ["Template unavailable for use", 500],
  138000: ["Calling not enabled", 401],
  138002: ["Concurrent calls limit hit", 429],
  138004: ["Connection error", 500],
  138005: ["Call rate limit exceeded", 429],
  138006: ["No approved call permission found", 401],
  138007: ["Connect timeout", 500],
  139100: ["Failed to block/unblock users"],
};

function titleOf(spec: ErrorSpec): string {
  return spec.message ?? CODES[spec.code]?.[0] ?? "The request could not be completed";
}

/** Thrown by an endpoint to answer with Meta's error envelope. */
export class Refusal extends Error {
  constructor(readonly spec: ErrorSpec) {
    super(spec.details ?? titleOf(spec));
  }

  get status(): number {
    return this.spec.status ?? CODES[this.spec.code]?.[1] ?? 400;
  }

  envelope(): object {
    const { code, subcode, details, message, beside } = this.spec;
    // Template management gives its reason in `error_user_msg` instead of `error_data`.
    const reason = String(subcode).startsWith("2388")
      ? { error_user_title: titleOf(this.spec), error_user_msg: details }
      : { error_data: details ? { messaging_product: "whatsapp", details } : undefined };
    const error = {
      message: message ?? `(#${code}) ${titleOf(this.spec)}`,
      type: "OAuthException",
      code,
      error_subcode: subcode,
      ...reason,
      fbtrace_id: `A${randomBytes(12).toString("base64url")}`,
    };
    return { ...beside, error };
  }
}

export function refuse(code: number, details: string, more: Partial<ErrorSpec> = {}): never {
  throw new Refusal({ code, details, ...more });
}

export function refuseUnknownObject(id: string): never {
  return refuse(100, `Object with ID '${id}' does not exist or does not support this operation.`, { subcode: 33 });
}

/** An error as webhooks and partial failures list it. */
export function listedError(spec: ErrorSpec): object {
  const title = titleOf(spec);
  return { code: spec.code, title, message: title, error_data: { details: spec.details ?? title } };
}

/** The value if it fits the schema; otherwise code 100, naming the parameter. */
export function check<T>(schema: z.ZodType<T>, value: unknown, parent?: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const reasons = result.error.issues.slice(0, 3).map((issue) => {
    const path = [...(parent ? [parent] : []), ...issue.path].join(".");
    return `Param ${path || "(body)"}: ${issue.message}`;
  });
  return refuse(100, reasons.join("; "));
}
