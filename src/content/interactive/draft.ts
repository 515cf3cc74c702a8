import type { Call } from "../../context/call.js";
import { invalidArgument } from "../../utils/errors/failures.js";
import type { Draft } from "../draft.js";
import { type FlowArguments, flowButton, linkButton, requestFor } from "./actions.js";
import { type Card, carousel } from "./carousel.js";
import { type Choice, list, type Row, replyButtons } from "./choices.js";
import { mediaHeader } from "./media-header.js";
import { type Frame, type Interaction, interactiveDraft, unmarked } from "./parts.js";

export const HEADER_TYPES = ["image", "video", "document"] as const;

export interface InteractiveArguments extends Partial<FlowArguments> {
  body: string;
  header?: string;
  headerMedia?: string;
  headerType?: (typeof HEADER_TYPES)[number];
  footer?: string;
  markdown?: boolean;
  buttons?: Choice[];
  buttonIds?: string[];
  rows?: Row[];
  url?: string;
  request?: "location" | "contact";
  cards?: Card[];
  phoneNumberId?: string;
}

type Field = keyof InteractiveArguments;

const FRAME = ["header", "headerMedia", "headerType", "footer"] as const;

/** The argument that chooses each kind of message, and the optional ones that the kind can use. */
const KINDS: ReadonlyMap<Field, readonly Field[]> = new Map<Field, readonly Field[]>([
  ["buttons", [...FRAME, "buttonIds"]],
  ["rows", ["header", "footer", "buttonText"]],
  ["url", [...FRAME, "buttonText"]],
  ["flow", [...FRAME, "buttonText", "flowScreen", "flowData", "flowToken", "flowMode", "flowAction"]],
  ["request", []],
  ["cards", []],
]);

export async function interactiveMessageDraft(call: Call, args: InteractiveArguments): Promise<Draft> {
  checkCombination(args);
  const interaction = await interactionOf(call, args.markdown === false ? args : withPlainLabels(args));
  return interactiveDraft({ ...args, header: await headerOf(call, args) }, interaction);
}

/** Anything that the chosen kind cannot show is refused, rather than left out of the message. */
function checkCombination(args: InteractiveArguments): void {
  // Models fill the fields they do not need with empty lists.
  const isGiven = (field: Field): boolean => Object.keys(args[field] ?? {}).length > 0;
  const kind = [...KINDS.keys()].find(isGiven);
  if (!kind) {
    throw invalidArgument("buttons", `give one of ${[...KINDS.keys()].join(", ")}; for text alone use send_message`);
  }
  const usable = [kind, ...(KINDS.get(kind) ?? [])];
  const stray = [...KINDS].flat(2).find((field) => isGiven(field) && !usable.includes(field));
  if (stray) throw invalidArgument(stray, `cannot go with ${kind}; leave one of them out`);
  if (args.header && args.headerMedia)
    throw invalidArgument("headerMedia", "cannot go with header; there is one header");
  if (args.headerType && !args.headerMedia) throw invalidArgument("headerType", "needs headerMedia");
}

function withPlainLabels(args: InteractiveArguments): InteractiveArguments {
  const plain = (text: string | undefined): string | undefined => text && unmarked(text);
  const titled = <Item extends Choice>(item: Item): Item => ({ ...item, title: unmarked(item.title) });
  const withButtons = <Part extends Pick<Card, "buttonText" | "buttons">>(part: Part): Part => ({
    ...part,
    buttonText: plain(part.buttonText),
    buttons: part.buttons?.map(titled),
  });
  return {
    ...withButtons(args),
    rows: args.rows?.map((row) => ({
      ...titled(row),
      description: plain(row.description),
      section: plain(row.section),
    })),
    cards: args.cards?.map(withButtons),
  };
}

async function interactionOf(call: Call, args: InteractiveArguments): Promise<Interaction> {
  if (args.buttons?.length) return replyButtons(withIds(args.buttons, args.buttonIds));
  if (args.rows?.length) return list(args.rows, args.buttonText);
  if (args.url) return linkButton(args.url, args.buttonText);
  if (args.flow) return flowButton({ ...args, flow: args.flow });
  if (args.request) return requestFor(args.request);
  return carousel(call, args.cards ?? [], args.markdown);
}

function withIds(buttons: Choice[], ids: string[] = []): Choice[] {
  if (ids.length > 0 && ids.length !== buttons.length) {
    throw invalidArgument("buttonIds", `has ${ids.length} items for ${buttons.length} buttons; give one for each`);
  }
  return buttons.map(({ id, title }, index) => ({ id: ids[index] ?? id, title }));
}

async function headerOf(call: Call, args: InteractiveArguments): Promise<Frame["header"]> {
  if (!args.headerMedia) return args.header;
  const takesIds = Boolean(args.buttons?.length);
  const { headerMedia: media, headerType: type, phoneNumberId } = args;
  const request = { media, type, phoneNumberId, allowed: HEADER_TYPES, takesIds };
  return mediaHeader(call, request, { source: "headerMedia", type: "headerType" });
}
