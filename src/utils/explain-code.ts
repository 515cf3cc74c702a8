import type { RateLimitScope, Retry, RunbookName } from "./error-base.js";
import { FAILURE_CODES, isFailureCode } from "./failure-codes.js";
import type { ErrorEntry, ErrorRegistry } from "./meta-error-registry.js";
import { wholeNumberOf } from "./meta-error-response.js";
import { FALLBACK_ROWS } from "./meta-error-rules.js";

/** What `explain_error` answers. */
export type CodeExplanation = {
  /** False when no table has this very code. The rest is then as much as can be said. */
  listed: boolean;
  /** The envelope's `type` and `code`. */
  type?: string;
  code?: string;
  metaCode?: number;
  metaSubcode?: number;
  meaning: string;
  nextStep: string;
  retry: Retry;
  /** The wait that applies when Meta names none. */
  retryAfterSeconds?: number;
  scope?: RateLimitScope;
  runbook?: RunbookName;
};

/** Explains a Meta code or subcode (also as `#131047` or `100/2388299`), or a snake_case name of Meta's or ours. */
export function explainCode(
  registry: ErrorRegistry,
  code: string | number,
  subcode?: string | number,
): CodeExplanation {
  const text = String(code).trim().toLowerCase();
  const numbers = /^\(?#?(\d{1,15})\)?(?: ?[/:,] ?(\d{1,15}))?$/.exec(text);
  if (numbers) return explainNumber(registry, Number(numbers[1]), wholeNumberOf(subcode ?? numbers[2]));

  const entry = registry.named(text);
  if (entry) return entry.lastCode === undefined ? { ...describe(entry), ...codesOf(entry) } : describe(entry);
  if (isFailureCode(text)) return describe({ ...FAILURE_CODES[text], name: text });
  const fallback = Object.values(FALLBACK_ROWS).find((row) => row.name === text);
  if (fallback) return describe(fallback);
  return {
    listed: false,
    meaning: "This is neither a Meta error number nor the name of an error that this server knows.",
    nextStep: "Pass the error's code, such as out_of_session_window, or its meta.code, such as 131047.",
    retry: "no",
  };
}

function explainNumber(registry: ErrorRegistry, metaCode: number, metaSubcode?: number): CodeExplanation {
  const entry = registry.explain(metaCode, metaSubcode);
  if (!entry) {
    const meaning = `Meta's code ${metaCode} is not listed in this server's table, so its meaning is not known here.`;
    return { ...describe(FALLBACK_ROWS.unlisted), listed: false, metaCode, metaSubcode, meaning };
  }
  if (entry.lastCode === undefined) return { ...describe(entry), ...codesOf(entry) };
  const meaning = `This code is not listed by itself. For ${entry.code} to ${entry.lastCode} in general: ${entry.meaning}`;
  return { ...describe(entry), listed: false, metaCode, metaSubcode, meaning };
}

function codesOf(entry: ErrorEntry): Pick<CodeExplanation, "metaCode" | "metaSubcode"> {
  return { metaCode: entry.code, metaSubcode: entry.subcode };
}

function describe(row: Omit<ErrorEntry, "code" | "errorClass">): CodeExplanation {
  const { type, name, meaning, nextStep, retry, waitSeconds, scope, runbook } = row;
  return { listed: true, type, code: name, meaning, nextStep, retry, retryAfterSeconds: waitSeconds, scope, runbook };
}
