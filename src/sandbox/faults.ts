import type { ErrorSpec } from "./errors.js";

export type Fault =
  | (Omit<ErrorSpec, "beside"> & { via?: "response" | "webhook" })
  /** With `accepted`, the request takes effect although the answer hides it. */
  | { raw: { status: number; body: string | object; headers?: Record<string, string> }; accepted?: boolean }
  | { drop: "after-read" | "before-accept" }
  | { hang: true }
  | { held: true };

export interface FailNextOptions {
  /** How many requests fail. One by default. */
  times?: number;
  /** Only requests whose path (without the version) contains or matches this. */
  path?: string | RegExp;
}

/** Rates lie between 0 and 1. The first three strike sends, the last two webhooks. */
export interface Chaos {
  dropRate?: number;
  throttleRate?: number;
  errorRate?: number;
  repeatRate?: number;
  reorderMs?: number;
}

const HTML = { "content-type": "text/html" };
const SERVER_ERROR = { status: 500, body: "Internal Server Error", headers: { "content-type": "text/plain" } };
const usage = [{ type: "whatsapp", call_count: 100, total_cputime: 9, estimated_time_to_regain_access: 2 }];
const BUSINESS_USAGE = { "x-business-use-case-usage": JSON.stringify({ sandbox: usage }) };

const now = (code: number, what: string, headers?: Record<string, string>): [string, Fault] => [
  `${what} (${code}), at once`,
  { code, details: `${what}.`, headers },
];
const later = (code: number, what: string): [string, Fault] => [
  `${what} (${code}), by webhook after a 200`,
  { code, details: `${what}.`, via: "webhook" },
];

/** By the last two digits of +1 202 555 01xx. */
const FAILURES: Record<number, [description: string, fault: Fault]> = {
  50: later(131047, "The 24-hour window is closed"),
  51: later(131026, "The number is not on WhatsApp"),
  52: now(131030, "The recipient is not on a test number's list"),
  53: now(132001, "The template does not exist"),
  54: later(132015, "The template is paused"),
  55: now(190, "The access token has expired"),
  56: now(10, "The token lacks a permission"),
  57: later(131053, "The media could not be used"),
  58: now(131031, "The account is locked"),
  59: later(131042, "The payment method failed"),
  60: now(131056, "Too many messages to this recipient"),
  61: now(130429, "The number's throughput is used up"),
  62: now(131048, "Sending is limited for low quality"),
  63: now(80007, "The business account's rate limit is reached", BUSINESS_USAGE),
  64: now(4, "The app's rate limit is reached"),
  65: [
    "HTTP 429 with Retry-After: 7",
    { raw: { status: 429, body: "Too Many Requests", headers: { ...HTML, "retry-after": "7" } } },
  ],
  70: now(133010, "The business number is not registered"),
  71: later(131049, "The recipient's marketing cap is reached"),
  72: later(131050, "The recipient stopped marketing messages"),
  73: now(132068, "The Flow is blocked"),
  74: now(138006, "The recipient gave no call permission"),
  75: now(131207, "The group is suspended"),
  76: later(130403, "The business has blocked the recipient"),
  77: now(131016, "Meta's service is unavailable"),
  78: now(100, "A parameter is invalid"),
  79: now(999999, "An error that Meta does not document"),
  90: ["HTTP 500 with no error envelope; not sent", { raw: SERVER_ERROR }],
  91: [
    "HTTP 502 with a page of HTML; not sent",
    { raw: { status: 502, body: "<html><body><h1>502 Bad Gateway</h1></body></html>", headers: HTML } },
  ],
  92: ["HTTP 200 with no message id; not sent", { raw: { status: 200, body: { messaging_product: "whatsapp" } } }],
  93: ["HTTP 200 that is not JSON; not sent", { raw: { status: 200, body: "<html>OK</html>", headers: HTML } }],
  94: ["The connection is cut after the request was read; sent, and settled by webhook", { drop: "after-read" }],
  95: ["No answer ever comes; not sent", { hang: true }],
  96: ["Accepted, but held for quality assessment; no status follows", { held: true }],
};

const FAILURE_PREFIX = "120255501";

export const FAILURE_NUMBERS: readonly { number: string; description: string }[] = Object.entries(FAILURES).map(
  ([digits, [description]]) => ({ number: `+${FAILURE_PREFIX}${digits}`, description }),
);

export function faultOfNumber(digits: string): Fault | undefined {
  return digits.length === 11 && digits.startsWith(FAILURE_PREFIX) ? FAILURES[Number(digits.slice(9))]?.[1] : undefined;
}

/** Whether the request still takes effect. */
export function letsThrough(fault: Fault): boolean {
  if ("code" in fault) return fault.via === "webhook";
  if ("raw" in fault) return fault.accepted === true;
  return "held" in fault || ("drop" in fault && fault.drop === "after-read");
}

/** The faults that were asked for, one by one or by chance. */
export class Faults {
  chaos: Chaos = {};
  private readonly planned: { fault: Fault; left: number; path?: string | RegExp }[] = [];

  constructor(private seed: number) {}

  plan(fault: Fault, { times = 1, path }: FailNextOptions = {}): void {
    if (times > 0) this.planned.push({ fault, left: times, path });
  }

  take(path: string, isSend: boolean): Fault | undefined {
    const plan = this.planned.find(({ fault, path: wanted = "" }) => {
      if (!isSend && ("held" in fault || ("code" in fault && fault.via === "webhook"))) return false;
      return typeof wanted === "string" ? path.includes(wanted) : path.search(wanted) >= 0;
    });
    if (!plan) return isSend ? this.byChance() : undefined;
    if (--plan.left <= 0) this.planned.splice(this.planned.indexOf(plan), 1);
    return plan.fault;
  }

  /** Mulberry32, so that one seed gives one series. */
  random(): number {
    this.seed = (this.seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.seed ^ (this.seed >>> 15), this.seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  }

  strikes(rate = 0): boolean {
    return rate > 0 && this.random() < rate;
  }

  private byChance(): Fault | undefined {
    if (this.strikes(this.chaos.dropRate)) return { drop: this.strikes(0.5) ? "after-read" : "before-accept" };
    if (this.strikes(this.chaos.throttleRate)) return { code: 130429, headers: { "retry-after": "1" } };
    if (this.strikes(this.chaos.errorRate)) return { raw: SERVER_ERROR, accepted: this.strikes(0.5) };
    return undefined;
  }
}
