import * as z from "zod";
import type { Draft } from "../content/draft.js";
import { withMediaDraft } from "../content/media/draft.js";
import { templateDraft } from "../content/templates/draft.js";
import { render } from "../content/templates/render.js";
import { slotsOf } from "../content/templates/slots.js";
import { textDraft } from "../content/text.js";
import { isAuthentication, type TemplateDefinition, upper } from "../graph/template-definition.js";
import { send } from "../send/pipeline.js";
import type { SendResult } from "../send/result.js";
import { takeConversation } from "../turns/hand-over.js";
import { MEGABYTE } from "../utils/sizes.js";
import { noteSeen } from "./desk.js";
import { audited, type Endpoint, identifier, inputOf, refuseIfReadOnly, type Visit } from "./endpoint.js";
import { TAKEN } from "./summaries.js";
import { requireThread } from "./thread-id.js";
import type { TemplateChoice } from "./views.js";

/** Room for a 16 MB file as base64. */
const MAX_FILE_BODY_BYTES = 24 * MEGABYTE;

/** The page makes a key for each draft, so that a second click or a retry sends nothing more. */
const ADDRESSED = { thread: identifier(), seen: identifier().optional(), idempotencyKey: identifier() };

/** What a person writes to a customer. It takes the pipeline that agents' sends take. */
export function replyEndpoints(): Endpoint[] {
  return [
    { method: "GET", name: "templates", staff: true, answer: templates },
    { method: "POST", name: "reply", staff: true, answer: replyWithText },
    { method: "POST", name: "reply/template", staff: true, answer: replyWithTemplate },
    { method: "POST", name: "reply/file", staff: true, maxBodyBytes: MAX_FILE_BODY_BYTES, answer: replyWithFile },
  ];
}

async function templates({ services }: Visit): Promise<TemplateChoice[]> {
  const usable = (one: TemplateDefinition): boolean => upper(one.status) === "APPROVED" && !isAuthentication(one);
  return (await services.templates.all()).filter(usable).map((template) => ({
    name: template.name,
    language: template.language,
    marketing: upper(template.category) === "MARKETING",
    text: render(template, {
      ask: ({ name, required }) => (required ? `{{${name}}}` : undefined),
      has: () => false,
      reject: () => {},
    }).lines.join("\n"),
    slots: slotsOf(template).filter((slot) => slot.required),
  }));
}

function replyWithText(visit: Visit): Promise<SendResult> {
  const { body, ...address } = inputOf(visit, { ...ADDRESSED, body: z.string() });
  // People type WhatsApp's own formatting, which Markdown would read differently.
  return reply(visit, address, (use) => use(textDraft({ body, markdown: false })));
}

function replyWithTemplate(visit: Visit): Promise<SendResult> {
  const { name, language, values, ...address } = inputOf(visit, {
    ...ADDRESSED,
    name: z.string().max(512),
    language: z.string().max(20),
    values: z.array(z.strictObject({ name: z.string(), value: z.string() })),
  });
  return reply(visit, address, async (use) => use(await templateDraft(visit, { name, language, values })));
}

function replyWithFile(visit: Visit): Promise<SendResult> {
  const { thread, seen, idempotencyKey, ...file } = inputOf(visit, {
    ...ADDRESSED,
    base64: z.string(),
    filename: z.string(),
    caption: z.string().optional(),
  });
  return reply(visit, { thread, seen, idempotencyKey }, (use) =>
    withMediaDraft(visit, { ...file, markdown: false }, use),
  );
}

type Use = (draft: Draft) => Promise<SendResult>;

function reply(
  visit: Visit,
  { thread: id, seen, idempotencyKey }: { thread: string; seen?: string; idempotencyKey: string },
  withDraft: (use: Use) => Promise<SendResult>,
): Promise<SendResult> {
  const work = async (): Promise<SendResult> => {
    refuseIfReadOnly(visit);
    const thread = await requireThread(visit, id);
    // The thread shows Meta's verdict as it comes, so the box does not wait for it.
    const request = { to: thread.contact.address, phoneNumberId: thread.key.number_id, idempotencyKey, waitSeconds: 0 };
    return withDraft(async (draft) => {
      // First, so that no agent answers meanwhile, and the customer's answer comes to whoever asked.
      if (thread.conversation.taken_by === null) await takeConversation(visit, thread.key, TAKEN);
      await noteSeen(visit, thread, seen);
      return send(visit, request, draft);
    });
  };
  return audited(visit, { action: "conversations.reply" }, work, (result) => result.id);
}
