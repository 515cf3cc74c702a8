import { type Call, chooseNumber, visibleNumbers } from "../../context/call.js";
import { describeError } from "../../context/describe-error.js";
import type { Services } from "../../context/services.js";
import { findAttachment } from "../../inbox/media/attachments.js";
import { withDetails } from "../../utils/errors/envelope.js";
import { isFailure } from "../../utils/errors/failures.js";
import { type Draft, previewOf } from "../draft.js";
import { originOf } from "../media/reference.js";
import { chooseTemplate } from "./choose.js";
import { fillTemplate, fillWithoutDefinition } from "./fill.js";
import { namesFileById } from "./slot-checks.js";
import type { TemplateValue } from "./values.js";

interface TemplateRequest {
  name: string;
  language?: string;
  values?: TemplateValue[];
}

const FALLBACK_LANGUAGE = "en_US";

/** A header's media id may name a customer's file, which the caller must be allowed to see and an approver told of. */
export async function templateDraft(call: Call, request: TemplateRequest): Promise<Draft> {
  const draft = await filledDraft(call.services, request);
  const origins: string[] = [];
  let numberId: string | undefined;
  for (const { name, value } of request.values ?? []) {
    if (!namesFileById(name, value)) continue;
    const usual = chooseNumber(call, undefined);
    const known = await findAttachment(call, value, visibleNumbers(call), "values");
    numberId ??= known?.message.number_id ?? usual;
    if (known) origins.push(`File ${value}: ${await originOf(call, known)}`);
  }
  return numberId === undefined ? draft : { ...draft, numberId, preview: [previewOf(draft), ...origins].join("\n") };
}

/** Sending does not depend on reading: without a fresh definition it uses the last one, or none. */
async function filledDraft(services: Services, request: TemplateRequest): Promise<Draft> {
  const { name, language, values = [] } = request;
  if (!services.settings.businessAccountId) return unchecked(request, "Without WHATSAPP_BUSINESS_ACCOUNT_ID");
  return services.templates.using(
    (all, note) => {
      const draft = fillTemplate(chooseTemplate(all, name, language), values);
      return note ? { ...draft, notes: [...(draft.notes ?? []), note] } : draft;
    },
    (cause) => {
      const { code } = describeError(services, cause, undefined);
      try {
        return unchecked(request, `Meta did not list the templates (${code}), so`);
      } catch (error) {
        if (!isFailure(error, "template_value_unknown")) throw error;
        const problem = "The templates could not be listed, and only body values can be sent without the definition.";
        throw cause instanceof Error ? withDetails(cause, { problem }) : cause;
      }
    },
  );
}

function unchecked({ name, language, values = [] }: TemplateRequest, why: string): Draft {
  const draft = fillWithoutDefinition(name, language ?? FALLBACK_LANGUAGE, values);
  const assumed = language ? "" : `, and the language was taken to be ${FALLBACK_LANGUAGE}`;
  return { ...draft, notes: [`${why} the values were not checked against the template${assumed}.`] };
}
