import * as z from "zod";
import { listCalls } from "../../management/calling/call-log.js";
import { getCallPermission, permissionRequestDraft } from "../../management/calling/permission.js";
import { getCallingSettings, updateCallingSettings } from "../../management/calling/settings.js";
import { sendToPerson } from "../../send/person-only.js";
import { address, cursor, limit, phoneNumberId, readOptionalTime, sendOptions, to } from "../fields.js";
import { defineTool, type Tool } from "../tool.js";

const day = z.enum(["MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY"]);
const timeOfDay = z.string().regex(/^([01]\d|2[0-3]):[0-5]\d$/, "must be a time of day, such as 09:00");

export const tools: Tool[] = [
  defineTool({
    name: "get_calling_settings",
    title: "Get calling settings",
    description: "Whether and when the business number takes WhatsApp calls.",
    kind: "lookup",
    input: z.object({ phoneNumberId }),
    run: (args, call) => getCallingSettings(call, args),
  }),
  defineTool({
    name: "update_calling_settings",
    title: "Update calling settings",
    description: "Changes whether and when customers can call. This server cannot answer: a phone system must.",
    kind: "change",
    input: z.object({
      enabled: z.boolean().optional(),
      showCallButton: z.boolean().optional(),
      callbackPermission: z.boolean().optional().describe("Ask those who call for permission to call them back"),
      hours: z
        .array(z.object({ day, open: timeOfDay, close: timeOfDay }))
        .max(14)
        .optional()
        .describe("Replaces the week's hours; an empty list is always open"),
      timeZone: z.string().max(64).optional().describe("Of the hours, such as Europe/London"),
      phoneNumberId,
    }),
    run: (args, call) => updateCallingSettings(call, args),
  }),
  defineTool({
    name: "request_call_permission",
    title: "Ask for permission to call",
    description:
      "Asks someone who wrote in the last 24 hours to allow calls from the business. At most once a day and twice a week.",
    kind: "send",
    input: z.object({ to, body: z.string().optional().describe("Why, in up to 1024 characters"), ...sendOptions }),
    run: (args, call) => sendToPerson(call, args, permissionRequestDraft(args)),
  }),
  defineTool({
    name: "get_call_permission",
    title: "Get a call permission",
    description: "Whether a person allows calls from the business, until when, and whether they may be asked again.",
    kind: "lookup",
    input: z.object({ contact: address, phoneNumberId }),
    run: (args, call) => getCallPermission(call, args),
  }),
  defineTool({
    name: "list_calls",
    title: "List calls",
    description: "The call log, newest first: who, which way, whether it was answered and how long it took.",
    kind: "read",
    input: z.object({
      contact: address.optional(),
      since: z.string().max(40).optional().describe("ISO 8601"),
      phoneNumberId,
      cursor,
      limit: limit(25),
    }),
    run: (args, call) => listCalls(call, { ...args, since: readOptionalTime("since", args.since) }),
  }),
];
