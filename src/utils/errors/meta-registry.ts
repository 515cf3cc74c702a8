import { isRecord, parseJson } from "../json.js";
import { type Advice, typeOf } from "./base.js";
import { classify, GroupError, MetaAuthError, MetaError, MetaRateLimitError } from "./meta-classes.js";
import {
  INVALID_PARAMETER,
  type MetaResponse,
  type ReportedError,
  readReportedError,
  requestedWait,
} from "./meta-response.js";
import {
  checkRegistration,
  type ErrorRegistration,
  type ErrorRule,
  FALLBACK_ROWS,
  isKindOf,
  ruleOf,
} from "./meta-rules.js";
import { META_ERROR_RANGES, META_ERROR_TABLE } from "./meta-table.js";

/** A rule, the codes that it covers, and the name of its class. */
export interface ErrorEntry extends ErrorRule {
  type: string;
  code: number;
  subcode?: number;
  /** Set on a range. */
  lastCode?: number;
}

const DEFAULT_RATE_LIMIT_SECONDS = 60;
/** Statuses with which a gateway turns a request away. Others, such as 408 and 499, can follow its passing it on. */
const GATEWAY_REFUSALS: readonly number[] = [400, 401, 403, 404, 405, 406, 407, 410, 411, 413, 414, 415, 429, 431];

/** Turns Meta's errors into ours, by the built-in table and whatever has been registered on top of it. */
export class ErrorRegistry {
  /** Newest first, so that the first match is the last registration. */
  #entries: ErrorEntry[] | undefined;

  register(registration: ErrorRegistration): void {
    checkRegistration(registration);
    const { range, code = range?.[0] ?? 0, subcode, errorClass = MetaError, retry = "no", ...rule } = registration;
    const covers =
      !range && subcode === undefined && isTemplateSubcode(code)
        ? { code: INVALID_PARAMETER, subcode: code }
        : { code, subcode, lastCode: range?.[1] };
    this.#all().unshift({ ...rule, ...covers, errorClass, retry, type: typeOf(errorClass) });
  }

  /** Forgets every registration. */
  reset(): void {
    this.#entries = undefined;
  }

  /** The entry that covers a code: with its subcode first, then alone, then by range. */
  explain(code: number, subcode?: number): ErrorEntry | undefined {
    // Meta documents the 2388xxx numbers as codes, and sends them as subcodes.
    const template = [subcode, code].find(isTemplateSubcode);
    return (
      (subcode === undefined ? undefined : this.#exact(code, subcode)) ??
      (template === undefined ? undefined : (this.#exact(INVALID_PARAMETER, template) ?? this.#inRange(template))) ??
      this.#exact(code, undefined) ??
      this.#inRange(code)
    );
  }

  /** The entry with this snake_case name. */
  named(name: string): ErrorEntry | undefined {
    return this.#all().find((entry) => entry.name === name);
  }

  /** The error for an answer that was not a 2xx. `now` is needed for a Retry-After that is a date. */
  fromResponse(response: MetaResponse, now: number = Date.now()): MetaError {
    const { status } = response;
    const wait = requestedWait(response.headers, now);
    const body = typeof response.body === "string" ? parseJson(response.body) : response.body;
    if (!isRecord(body) || !isRecord(body.error)) {
      const rule = ruleByStatus(status, {});
      const message = `The request to Meta got HTTP ${status}, without Meta's usual error body.`;
      const advice = adviceOf(rule, wait);
      if (rule.name === FALLBACK_ROWS.unlisted.name) {
        advice.nextStep = "The operator should check WHATSAPP_GRAPH_URL and any proxy with `whatsapp-mcp doctor`.";
      }
      return new rule.errorClass(message, { status, advice, refused: GATEWAY_REFUSALS.includes(status) });
    }
    const reported = readReportedError(body.error);
    const listed = this.#listed(reported, "response");
    const rule = listed && fitsStatus(listed, status) ? listed : ruleByStatus(status, reported);
    const pagingGroups = rule.name === "stale_paging_cursor" && isGroupList(response);
    const errorClass = pagingGroups ? GroupError : rule.errorClass;
    const refused = provesRefusal(rule, status, reported);
    return new errorClass(rule.meaning, { ...reported, status, payload: body, refused, advice: adviceOf(rule, wait) });
  }

  /** The error for one item of a webhook's `errors`. */
  fromWebhook(errorObject: unknown): MetaError {
    const reported = isRecord(errorObject) ? readReportedError(errorObject) : {};
    const listed = this.#listed(reported, "webhook");
    const rule = listed ?? ruleOf(FALLBACK_ROWS.unlisted);
    const refused = listed !== undefined && listed.effect !== "unknown";
    return new rule.errorClass(rule.meaning, { ...reported, payload: errorObject, refused, advice: adviceOf(rule) });
  }

  #listed(reported: ReportedError, via: "response" | "webhook"): ErrorEntry | undefined {
    const entry = this.#covering(reported);
    const { details = "" } = reported;
    const known = entry?.cases?.find(({ when }) => (typeof when === "string" ? when === via : when.test(details)));
    return entry && known ? { ...entry, ...known } : entry;
  }

  #covering({ code, subcode }: ReportedError): ErrorEntry | undefined {
    if (code !== undefined) return this.explain(code, subcode);
    return isTemplateSubcode(subcode) ? this.explain(INVALID_PARAMETER, subcode) : undefined;
  }

  #exact(code: number, subcode: number | undefined): ErrorEntry | undefined {
    return this.#all().find(
      (entry) => entry.code === code && entry.subcode === subcode && entry.lastCode === undefined,
    );
  }

  #inRange(code: number): ErrorEntry | undefined {
    return this.#all().find((entry) => entry.lastCode !== undefined && entry.code <= code && code <= entry.lastCode);
  }

  #all(): ErrorEntry[] {
    this.#entries ??= [...META_ERROR_TABLE, ...META_ERROR_RANGES].map((row) => ({ ...row, ...ruleOf(row) }));
    return this.#entries;
  }
}

function isTemplateSubcode(number: number | undefined): boolean {
  return number !== undefined && Math.floor(number / 1000) === 2388;
}

function isGroupList({ path }: MetaResponse): boolean {
  return path?.at(-1) === "groups" || path?.at(-1) === "join_requests";
}

/** In an outage Meta's codes cannot be trusted to mean that the token is bad or the allowance spent. */
function fitsStatus(rule: ErrorRule, status: number): boolean {
  if (status < 500 || rule.status === status) return true;
  return !isKindOf(rule.errorClass, MetaAuthError) && !isKindOf(rule.errorClass, MetaRateLimitError);
}

function ruleByStatus(status: number, { code, type }: ReportedError): ErrorRule {
  // Meta puts OAuthException on nearly every error, so it counts only when there is no code.
  const bareOAuth = classify(status) === "ClientError" && type === "OAuthException" && code === undefined;
  if (status === 401 || status === 403 || bareOAuth) return ruleOf(FALLBACK_ROWS.auth);
  if (status === 429) return ruleOf(FALLBACK_ROWS.rateLimit);
  return ruleOf(status >= 500 ? FALLBACK_ROWS.server : FALLBACK_ROWS.unlisted);
}

function provesRefusal(rule: ErrorRule, status: number, reported: ReportedError): boolean {
  if (rule.effect) return rule.effect === "none";
  if (classify(status) !== "ClientError") return classify(status) === "ServerError" && rule.status === status;
  if (rule.name !== FALLBACK_ROWS.unlisted.name) return true;
  // An unknown code that Meta calls transient may be a fault half-way through, as code 1 is.
  return !reported.transient && GATEWAY_REFUSALS.includes(status);
}

function adviceOf(rule: ErrorRule, requestedSeconds?: number): Advice {
  const { name: code, nextStep, retry, runbook } = rule;
  const wait = requestedSeconds ?? rule.waitSeconds;
  if (!isKindOf(rule.errorClass, MetaRateLimitError)) {
    return { code, nextStep, retry, runbook, retryAfterSeconds: retry === "no" ? undefined : wait };
  }
  const retryAfterSeconds = wait ?? DEFAULT_RATE_LIMIT_SECONDS;
  return { code, nextStep, retry, runbook, retryAfterSeconds, scope: rule.scope ?? "app" };
}
