import * as z from "zod";
import { invalidArgument } from "../utils/failures.js";

export const phoneNumberId = z.string().max(64).optional().describe("Business number, if there are several");
export const cursor = z.string().max(1024).optional().describe("nextCursor of the previous page");
export const messageId = z.string().min(1).max(256);
export const address = z.string().max(300);

export function limit(byDefault: number, most = 100): z.ZodDefault<z.ZodNumber> {
  return z.number().int().min(1).max(most).default(byDefault);
}

export const to = address.describe("Number with + and country code, or any contact that a tool printed");

/** What every send takes besides its recipient and content. */
export const sendOptions = {
  phoneNumberId,
  replyTo: messageId.optional().describe("Id of a message to quote"),
  idempotencyKey: z
    .string()
    .min(1)
    .max(200)
    .optional()
    .describe("Same key never sends twice; a new key sends a repeat"),
  waitSeconds: z.number().min(0).max(30).optional().describe("How long to wait for Meta's verdict (3)"),
};

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/i;

/** An ISO 8601 date or time that bounds a listing. With no offset it is UTC, whatever the server's zone. */
export function readTime(field: string, text: string): number {
  const [whole, day, offset] = ISO_TIME.exec(text.trim()) ?? [];
  const time = Date.parse(whole && whole !== day && !offset ? `${whole}Z` : (whole ?? ""));
  // Date.parse rolls 30 February over into March.
  if (!day || Number.isNaN(time) || !new Date(day).toJSON()?.startsWith(day)) {
    throw invalidArgument(field, "must be an ISO 8601 date or time, such as 2030-01-31T09:00:00Z");
  }
  return time;
}
