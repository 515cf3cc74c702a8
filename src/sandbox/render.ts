import { isRecord } from "../utils/json.js";
import type { Choice, Rendered } from "./model.js";

interface Interactive {
  type: string;
  header?: { type: string; text?: string };
  body?: { text: string };
  footer?: { text: string };
  action: {
    buttons?: { reply?: Omit<Choice, "kind">; quick_reply?: Omit<Choice, "kind"> }[];
    sections?: { rows?: Omit<Choice, "kind">[] }[];
    cards?: Interactive[];
    parameters?: { display_text?: string; url?: string; flow_cta?: string; flow_token?: string };
  };
}

export function lines(...parts: unknown[]): string {
  return parts.filter(Boolean).join("\n");
}

/** How a phone shows any message but a template. The content has passed its schema. */
export function render(type: string, content: unknown): Rendered {
  if (type === "interactive") return renderInteractive(content as Interactive);
  if (Array.isArray(content)) {
    const names = content.map((card: { name: { formatted_name: string } }) => card.name.formatted_name);
    return { type, text: `[contact] ${names.join(", ")}` };
  }
  const { body, emoji, caption, filename, name, address, latitude, longitude } = isRecord(content) ? content : {};
  if (type === "text") return { type, text: String(body) };
  if (type === "reaction") return { type, text: emoji ? String(emoji) : "[reaction removed]" };
  const place = latitude === undefined ? undefined : `(${latitude}, ${longitude})`;
  return { type, text: [`[${type}]`, filename, caption, name, address, place].filter(Boolean).join(" ") };
}

function renderInteractive({ type, header, body, footer, action }: Interactive): Rendered {
  const cards = (action.cards ?? []).map(renderInteractive);
  const { display_text, url, flow_cta, flow_token = "unused" } = action.parameters ?? {};
  const buttons: Choice[] = cards.flatMap((card) => card.buttons ?? []);
  for (const { reply, quick_reply: choice = reply } of action.buttons ?? []) {
    if (choice) buttons.push({ ...choice, kind: "button_reply" });
  }
  for (const row of action.sections?.flatMap(({ rows = [] }) => rows) ?? []) {
    buttons.push({ ...row, kind: "list_reply" });
  }
  if (display_text) buttons.push({ id: url ?? type, title: display_text, kind: "link" });
  if (flow_cta) buttons.push({ id: flow_token, title: flow_cta, kind: "flow" });
  const top = header && (header.text ?? `[${header.type}]`);
  const text = lines(top, body?.text ?? `[${type}]`, footer?.text, ...cards.map((card) => card.text));
  return { type: "interactive", text, buttons: buttons.length > 0 ? buttons : undefined };
}
