import * as z from "zod";
import { visibleNumbers } from "../../context/call.js";
import { spendReport } from "../../money/report.js";
import { readOptionalTime } from "../fields.js";
import { defineTool } from "../tool.js";

export const getSpend = defineTool({
  name: "get_spend",
  title: "Get spending",
  description: "What messages have cost, as a list-price estimate. This month so far by default.",
  kind: "read",
  input: z.object({
    since: z.string().max(40).optional().describe("First UTC day, such as 2030-01-31"),
    until: z.string().max(40).optional().describe("Last UTC day, included"),
    groupBy: z.enum(["day", "category", "country", "template", "campaign", "client"]).optional(),
  }),
  run: ({ since, until, groupBy }, call) =>
    spendReport(call.services, visibleNumbers(call), {
      since: readOptionalTime("since", since),
      until: readOptionalTime("until", until),
      groupBy,
    }),
});
