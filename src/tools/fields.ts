import * as z from "zod";
import { invalidArgument } from "../utils/errors/failures.js";
import { readIsoTime } from "../utils/iso-time.js";

export const phoneNumberId = z.string().max(64).optional().describe("Business number, if there are several");
export const cursor = z.string().max(1024).optional().describe("nextCursor of the previous page");
export const messageId = z.string().min(1).max(256);
export const address = z.string().max(300);

export const markdown = z.boolean().optional().describe("false sends the text exactly as written");
/** Most clients give up on a call after 60 s. */
export const timeoutSeconds = z.number().min(0).max(50).default(30);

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
  waitSeconds: z
    .number()
    .min(0)
    .max(30)
    .optional()
    .describe("How long to wait for Meta's verdict (3; 0 for text in an open window)"),
};

/** An ISO 8601 date or time that bounds a listing. With no offset it is UTC, whatever the server's zone. */
export function readTime(field: string, text: string): number {
  const time = readIsoTime(text);
  if (!time) throw invalidArgument(field, "must be an ISO 8601 date or time, such as 2030-01-31T09:00:00Z");
  return time.wallClock - (time.offset ?? 0);
}

export function readOptionalTime(field: string, text: string | undefined): number | undefined {
  return text ? readTime(field, text) : undefined;
}
