import { healthStatus } from "./health.js";
import type { Meta } from "./meta.js";
import type { Call, Json, Routes, Template } from "./model.js";
import { page, select } from "./paging.js";

function fieldsOf(meta: Meta, call: Call, template: Template): Json {
  return select(call, {
    message_send_ttl_seconds: undefined,
    sub_category: undefined,
    previous_category: undefined,
    correct_category: undefined,
    ...template,
    rejected_reason: () => template.rejected_reason,
    quality_score: () => ({ score: template.status === "PAUSED" ? "RED" : "GREEN", date: meta.seconds() }),
    health_status: () => healthStatus(meta, { template }),
  });
}

function matches(template: Template, query: Call["query"]): boolean {
  const allows = (filter: string | undefined, value: string): boolean =>
    !filter || filter.toUpperCase().split(/\W+/).includes(value.toUpperCase());
  return (
    template.name.includes(query.name ?? "") &&
    allows(query.status, template.status) &&
    allows(query.category, template.category) &&
    allows(query.language, template.language)
  );
}

export const TEMPLATE_ROUTES: Routes = {
  "GET account/message_templates": (meta, call) => {
    const found = meta.templates.list().filter((template) => matches(template, call.query));
    const { data, paging } = page(call, found, 131059);
    return { data: data.map((template) => fieldsOf(meta, call, template)), paging };
  },
  "GET template": (meta, call) => fieldsOf(meta, call, meta.templates.get(call.id) as Template),
};
