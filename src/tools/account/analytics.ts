import * as z from "zod";
import { enableTemplateAnalytics, getAnalytics, getTemplateAnalytics } from "../../management/account/analytics.js";
import { cursor, limit, phoneNumberId, readOptionalTime } from "../fields.js";
import { defineTool, type Tool } from "../tool.js";

const period = {
  since: z.string().max(40).optional().describe("ISO 8601; 30 days before until by default"),
  until: z.string().max(40).optional().describe("ISO 8601; now by default"),
  cursor,
  limit: limit(100, 400),
};

function readPeriod({
  since,
  until,
}: {
  since?: string;
  until?: string;
}): Record<"since" | "until", number | undefined> {
  return { since: readOptionalTime("since", since), until: readOptionalTime("until", until) };
}

export const analyticsTools: Tool[] = [
  defineTool({
    name: "get_analytics",
    title: "Get analytics",
    description: "Meta's counts of messages sent and delivered, or of what was charged, up to a year back.",
    kind: "lookup",
    input: z.object({
      metric: z.enum(["messages", "pricing", "conversations"]).default("messages"),
      granularity: z.enum(["half_hour", "day", "month"]).default("day"),
      groupBy: z
        .array(z.enum(["category", "type", "country"]))
        .max(3)
        .optional()
        .describe("For pricing and conversations"),
      phoneNumberId,
      ...period,
    }),
    run: (args, call) => getAnalytics(call, { ...args, ...readPeriod(args) }),
  }),
  defineTool({
    name: "get_template_analytics",
    title: "Get a template's analytics",
    description: "Daily sends, deliveries, reads and clicks of one template, up to 90 days back.",
    kind: "lookup",
    input: z.object({
      name: z.string().min(1).max(512),
      language: z.string().max(20).optional().describe("All by default"),
      ...period,
    }),
    run: (args, call) => getTemplateAnalytics(call, { ...args, ...readPeriod(args) }),
  }),
  defineTool({
    name: "enable_template_analytics",
    title: "Switch on template analytics",
    description:
      "Lets Meta track link clicks and collect template statistics for the account. It can never be switched off, so ask the owner first.",
    kind: "change",
    input: z.object({}),
    run: (_args, call) => enableTemplateAnalytics(call),
  }),
];
