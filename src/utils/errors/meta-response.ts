import { secondsUntil } from "../clock.js";
import { isRecord, parseJson } from "../json.js";

export type ResponseHeaders = Record<string, string | string[] | undefined>;

export interface MetaResponse {
  status: number;
  headers?: ResponseHeaders;
  /** Parsed JSON, or the text as it came. */
  body?: unknown;
  /** The request's path, for the one code whose family depends on it. */
  path?: readonly string[];
}

/** What we use of Meta's error object. */
export interface ReportedError {
  code?: number;
  subcode?: number;
  type?: string;
  fbtraceId?: string;
  details?: string;
  transient?: boolean;
}

export const INVALID_PARAMETER = 100;
/** Its subcode for an id that names nothing. */
export const NO_SUCH_OBJECT = 33;

const MAX_DETAILS_LENGTH = 2000;
const MAX_WAIT_SECONDS = 7 * 24 * 60 * 60;

export function readReportedError(error: Record<string, unknown>): ReportedError {
  const data = error.error_data;
  const details =
    textOf(error.error_user_msg) ??
    textOf(isRecord(data) ? data.details : data) ??
    textOf(error.message) ??
    textOf(error.title);
  return {
    code: wholeNumberOf(error.code),
    subcode: wholeNumberOf(error.error_subcode),
    type: textOf(error.type),
    fbtraceId: textOf(error.fbtrace_id),
    details,
    transient: error.is_transient === true,
  };
}

export function wholeNumberOf(value: unknown): number | undefined {
  const number = typeof value === "string" && /^\d{1,15}$/.test(value) ? Number(value) : value;
  return typeof number === "number" && Number.isSafeInteger(number) ? number : undefined;
}

function textOf(value: unknown): string | undefined {
  if (typeof value !== "string" || value.trim() === "") return undefined;
  if (value.length <= MAX_DETAILS_LENGTH) return value;
  // Cut between words: half a character breaks clients, and half a token would escape redaction.
  return `${value.slice(0, value.lastIndexOf(" ", MAX_DETAILS_LENGTH) + 1)}…`;
}

/** The wait that Meta's headers ask for, in whole seconds. */
export function requestedWait(headers: ResponseHeaders | undefined, now: number): number | undefined {
  const seconds =
    retryAfter(header(headers, "retry-after"), now) ?? timeToRegainAccess(header(headers, "x-business-use-case-usage"));
  return seconds === undefined ? undefined : Math.min(MAX_WAIT_SECONDS, Math.max(1, Math.ceil(seconds)));
}

function header(headers: ResponseHeaders | undefined, name: string): string {
  const value = Object.entries(headers ?? {}).find(([key]) => key.toLowerCase() === name)?.[1];
  return (Array.isArray(value) ? value[0] : value)?.trim() ?? "";
}

function retryAfter(value: string, now: number): number | undefined {
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value);
  // Date.parse also finds dates in "-5" and "soon 1"; an HTTP date starts with the day's name.
  const date = /^(Mon|Tue|Wed|Thu|Fri|Sat|Sun)/.test(value) ? Date.parse(value) : Number.NaN;
  return Number.isNaN(date) ? undefined : secondsUntil(date, now);
}

/** Meta gives minutes, and 0 for every use that is not throttled. */
function timeToRegainAccess(value: string): number | undefined {
  const usage = parseJson(value);
  let minutes = 0;
  for (const entry of isRecord(usage) ? Object.values(usage).flat() : []) {
    const estimate = isRecord(entry) ? Number(entry.estimated_time_to_regain_access) : 0;
    if (estimate > minutes) minutes = estimate;
  }
  return minutes > 0 ? minutes * 60 : undefined;
}
