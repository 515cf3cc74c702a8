import { invalidArgument } from "../../utils/errors/failures.js";
import { withoutMarkdown } from "../../utils/markdown.js";
import type { Draft } from "../draft.js";
import { formatted } from "../text.js";

export const LIMITS = { header: 60, body: 1024, footer: 60, button: 20, sectionTitle: 24 } as const;

/** A picture, video or document at the top, and how an approver reads it. */
export interface MediaHeader {
  part: Record<string, unknown>;
  shown: string;
  /** The business number that holds the file, if it is given by id. */
  numberId?: string;
}

/** What surrounds the action. Errors name these fields, so a tool's arguments should share their names. */
export interface Frame {
  header?: string | MediaHeader;
  body?: string;
  footer?: string;
  /** False leaves every text as it is written. */
  markdown?: boolean;
}

/** What makes one kind of interactive message. */
export interface Interaction {
  /** Meta's `interactive.type`. */
  type: string;
  action: Record<string, unknown>;
  /** A line for each thing that the action shows, for the approver. The first stands in for a missing body. */
  shown: string[];
  details?: Record<string, unknown>;
  bodyLimit?: number;
}

/** Text that WhatsApp shows without formatting, such as a button's. Refused when blank or too long. */
export function label(field: string, text: string, limit: number): string {
  return formatted(field, text, limit, false);
}

/** A label without its Markdown. One that is far too long is left for `label` to refuse. */
export function unmarked(text: string, markdown = true): string {
  return markdown && text.length <= LIMITS.body ? withoutMarkdown(text) : text;
}

export function assertCount(field: string, items: readonly unknown[], least: number, most: number): void {
  if (items.length > most) throw invalidArgument(field, `${field} has ${items.length} items; the limit is ${most}.`);
  if (items.length < least) throw invalidArgument(field, `${field} needs at least ${least}, and has ${items.length}.`);
}

/** Checks the header, body and footer against their limits, and puts them around the action. */
export function interactiveDraft(frame: Frame, { type, action, shown, details, bodyLimit }: Interaction): Draft {
  const header = typeof frame.header === "string" ? textHeader(unmarked(frame.header, frame.markdown)) : frame.header;
  const body =
    frame.body === undefined ? undefined : formatted("body", frame.body, bodyLimit ?? LIMITS.body, frame.markdown);
  const footer =
    frame.footer === undefined ? undefined : label("footer", unmarked(frame.footer, frame.markdown), LIMITS.footer);
  const interactive = { type, header: header?.part, body: textPart(body), footer: textPart(footer), action };
  return {
    content: { type: "interactive", interactive },
    text: body ?? shown[0],
    preview: [header?.shown, body, footer, ...shown].filter(Boolean).join("\n"),
    details: { header: header?.shown, footer, ...details },
    numberId: header?.numberId,
  };
}

function textHeader(header: string): MediaHeader {
  const text = label("header", header, LIMITS.header);
  return { part: { type: "text", text }, shown: text };
}

export function textPart(text: string | undefined): { text: string } | undefined {
  return text === undefined ? undefined : { text };
}
