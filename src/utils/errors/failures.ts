import { WhatsAppError } from "./base.js";
import { adviceFor, FAILURE_CLASSES, type FailureExtras } from "./failure-classes.js";
import { FAILURE_CODES, type FailureCode, isFailureCode } from "./failure-codes.js";
import { TemplateError } from "./meta-classes.js";

export { type RateLimitScope, RUNBOOK_NAMES, type RunbookName, WhatsAppError } from "./base.js";
export { type FailureExtras, PhoneNormalisationError } from "./failure-classes.js";
export { FAILURE_CODES, type FailureCode } from "./failure-codes.js";

/** Makes one of our own errors. The table gives its class and whatever `extras` leaves out. */
export function failure(code: FailureCode, message: string, extras: FailureExtras = {}): Error {
  const { type } = FAILURE_CODES[code];
  if (type !== "TemplateError") return new FAILURE_CLASSES[type](message, { ...extras, code });
  return new TemplateError(message, { advice: adviceFor(code, extras), refused: true, cause: extras.cause });
}

/** The code of one of our own errors; undefined for Meta's and for bugs. */
export function failureCodeOf(error: unknown): FailureCode | undefined {
  return error instanceof WhatsAppError && isFailureCode(error.advice.code) ? error.advice.code : undefined;
}

export function isFailure(error: unknown, code?: FailureCode): boolean {
  const actual = failureCodeOf(error);
  return actual !== undefined && (code === undefined || actual === code);
}

/** A wrong argument that the schema could not catch. It is answered like one that the schema did catch. */
export function invalidArgument(path: string, message: string): Error {
  const text = path === "" || message.startsWith(`${path} `) ? message : `${path}: ${message}`;
  return failure("invalid_arguments", text, { param: path || undefined, details: { issues: [{ path, message }] } });
}
