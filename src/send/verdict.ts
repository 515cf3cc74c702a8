import { slotsOf } from "../content/templates/slots.js";
import type { Call } from "../context/call.js";
import { componentOf, textOf } from "../graph/template-definition.js";
import { findMessage, type Message, type StoredStatus } from "../store/messages.js";
import { errorFromBody, withDetails } from "../utils/errors/envelope.js";
import { OutOfSessionWindowError, TemplateError } from "../utils/meta-errors.js";
import { shorten } from "../utils/text.js";
import { outcomeUnknown } from "./delivery.js";

const MAX_SUGGESTED_TEMPLATES = 10;
const MAX_SUGGESTED_TEXT = 300;

/** The message once its status is none of `undecided`, or as it stands when the time is up. */
export async function awaitStatus(
  call: Call,
  message: Message,
  undecided: readonly StoredStatus[],
  ms: number,
): Promise<Message> {
  const { db, feed } = call.services;
  let latest = message;
  const look = async (): Promise<true | undefined> => {
    const stored = await findMessage(db, message.id);
    // The store says `sending` until it has caught up with what we already know.
    if (stored && (stored.status !== "sending" || message.status === "sending")) latest = stored;
    return latest.status && undecided.includes(latest.status) ? undefined : true;
  };
  // What is known of the send must reach the caller even if the store cannot be read.
  await feed
    .until(look, { ms, signal: call.signal, wakesOn: (change) => change.message_id === message.id })
    .catch((error: unknown) => call.services.log.warn({ error }, "waiting for a send's verdict failed"));
  return latest;
}

/** The error that a send's status stands for, if it stands for one. */
export async function errorOf(call: Call, message: Message, duplicate: boolean): Promise<Error | undefined> {
  const details = { id: message.id, wamid: message.wamid ?? undefined, duplicate: duplicate || undefined };
  if (message.status === "sending") {
    return outcomeUnknown(message.id, "An earlier call began it, and has recorded no answer yet.", details);
  }
  if (!message.error) return undefined;
  const error = errorFromBody({ ...JSON.parse(message.error), requestId: call.requestId });
  if (error instanceof TemplateError) call.services.templates.doubt();
  if (!(error instanceof OutOfSessionWindowError)) return withDetails(error, details);
  return withDetails(error, { ...details, templates: await templatesToTry(call) });
}

async function templatesToTry({ services }: Call): Promise<object[] | undefined> {
  // Only a help: the window's error stands without it.
  const all = await services.templates.all().catch(() => undefined);
  return all
    ?.filter((template) => template.status === "APPROVED" && template.category !== "AUTHENTICATION")
    .sort((a, b) => Number(a.category === "MARKETING") - Number(b.category === "MARKETING"))
    .slice(0, MAX_SUGGESTED_TEMPLATES)
    .map((template) => ({
      name: template.name,
      language: template.language,
      text: shorten(textOf(componentOf(template.components, "BODY")?.text), MAX_SUGGESTED_TEXT),
      slots: slotsOf(template)
        .filter((slot) => slot.required)
        .map((slot) => slot.name),
    }));
}
