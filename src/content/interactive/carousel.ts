import type { Call } from "../../context/call.js";
import { invalidArgument } from "../../utils/errors/failures.js";
import { formatted } from "../text.js";
import { linkButton } from "./actions.js";
import { type Choice, checkedButtons } from "./choices.js";
import { mediaHeader } from "./media-header.js";
import { assertCount, type Interaction, textPart } from "./parts.js";

export interface Card {
  media: string;
  type?: "image" | "video";
  body?: string;
  url?: string;
  buttonText?: string;
  buttons?: Choice[];
}

const MAX_CARD_BODY = 160;

export async function carousel(call: Call, given: Card[], markdown?: boolean): Promise<Interaction> {
  assertCount("cards", given, 2, 10);
  const cards: object[] = [];
  const shown: string[] = [];
  const details: object[] = [];
  let firstLayout: string | undefined;
  for (const [index, card] of given.entries()) {
    const field = `cards.${index}`;
    const body = card.body && formatted(`${field}.body`, card.body, MAX_CARD_BODY, markdown);
    const foot = cardAction(card, index);
    const header = await mediaHeader(
      call,
      { media: card.media, type: card.type, allowed: ["image", "video"] },
      { source: `${field}.media`, type: `${field}.type` },
    );
    const layout = `${header.part.type} with ${card.url ? "a url" : `${foot.shown.length} button(s)`}`;
    firstLayout ??= layout;
    if (layout !== firstLayout) {
      throw invalidArgument(field, `is ${layout}, but the first card is ${firstLayout}; all cards must be alike`);
    }
    cards.push({ card_index: index, type: "cta_url", header: header.part, body: textPart(body), action: foot.action });
    shown.push([`Card ${index + 1}:`, header.shown, body, ...foot.shown].filter(Boolean).join(" "));
    details.push({ media: card.media, body, ...foot.details });
  }
  return { type: "carousel", action: { cards }, shown, details: { cards: details } };
}

function cardAction({ url, buttonText, buttons }: Card, index: number): Omit<Interaction, "type"> {
  const field = `cards.${index}`;
  if (url && !buttons?.length) return linkButton(url, buttonText, `${field}.`);
  if (url || !buttons?.length) throw invalidArgument(field, "needs exactly one of url and buttons");
  if (buttonText) throw invalidArgument(`${field}.buttonText`, "goes with url, not with buttons");
  // Cards often share a title such as "Buy", so the id tells which card was tapped.
  const checked = checkedButtons(`${field}.buttons`, buttons, `card_${index + 1}_`);
  return {
    action: { buttons: checked.map((reply) => ({ type: "quick_reply", quick_reply: reply })) },
    shown: checked.map(({ title }) => `[${title}]`),
    details: { buttons: checked },
  };
}
