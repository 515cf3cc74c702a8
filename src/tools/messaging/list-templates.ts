import * as z from "zod";
import { pageOf } from "../../messaging/paging.js";
import { componentOf, type TemplateDefinition, textOf, upper } from "../../messaging/templates/definition.js";
import { slotsOf } from "../../messaging/templates/slots.js";
import { cursor, limit } from "../fields.js";
import { defineTool } from "../tool.js";

function summary(template: TemplateDefinition): object {
  const { name, language, status, category, rejected_reason: reason } = template;
  return {
    name,
    language,
    status,
    category,
    rejectedReason: upper(reason) === "NONE" ? undefined : reason,
    body: textOf(componentOf(template.components, "BODY")?.text),
    slots: slotsOf(template),
  };
}

export const listTemplates = defineTool({
  name: "list_templates",
  title: "List templates",
  description: "The account's templates with their text, status and the slots that send_template fills.",
  kind: "lookup",
  input: z.object({
    name: z.string().max(512).optional().describe("Part of a name"),
    status: z.string().max(40).optional().describe("Such as APPROVED, PENDING, REJECTED or PAUSED"),
    cursor,
    limit: limit(100),
  }),
  async run(args, { services }) {
    const all = await (args.cursor ? services.templates.all() : services.templates.refresh());
    const matching = all.filter(
      ({ name, status }) =>
        name.includes(args.name?.toLowerCase() ?? "") && (!args.status || upper(status) === upper(args.status)),
    );
    const { items, nextCursor } = pageOf("templates", matching.map(summary), args);
    return { templates: items, nextCursor };
  },
});
