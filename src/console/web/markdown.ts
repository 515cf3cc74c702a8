import { type Child, h, type View } from "./dom.js";

const ITEM = /^(?:[-*]|(\d+)\.) +/;
const BLOCK_START = /^(?:```|#{1,6} |\||> |[-*] |\d+\. |$)/;
const INLINE = /`([^`]+)`|\*\*(.+?)\*\*|\[([^\]]+)\]\(([^)\s]+)\)|(?<![\w*])[*_](\S[^*_]*)[*_](?![\w*])/g;

/** The Markdown that the runbooks use: headings, lists, tables, quotes, code and links. Any other stays text. */
export function markdown(text: string): View[] {
  return blocks(text.replace(/<!--[\s\S]*?-->/g, "").split(/\r?\n/));
}

/** Takes the lines from the front for as long as they match. */
function take(lines: string[], matches: (line: string) => boolean): string[] {
  const end = lines.findIndex((line) => !matches(line));
  return lines.splice(0, end === -1 ? lines.length : end);
}

function blocks(lines: string[]): View[] {
  const views: View[] = [];
  for (;;) {
    take(lines, (line) => line.trim() === "");
    if (lines.length === 0) return views;
    views.push(block(lines));
  }
}

function block(lines: string[]): View {
  const [first = ""] = lines;
  if (first.startsWith("|")) return table(take(lines, (line) => line.startsWith("|")));
  if (first.startsWith("> ")) {
    return h("blockquote", {}, blocks(take(lines, (line) => line.startsWith(">")).map((line) => line.slice(2))));
  }
  if (ITEM.test(first)) return list(lines);
  lines.shift();
  if (first.startsWith("```")) {
    const code = take(lines, (line) => !line.startsWith("```"));
    lines.shift();
    return h("pre", { tabindex: 0 }, h("code", {}, code.join("\n")));
  }
  const level = /^#{1,6}(?= )/.exec(first)?.[0].length;
  // The page has its own first level.
  if (level) return h(`h${Math.min(level + 1, 6)}`, {}, inline(first.slice(level + 1)));
  return h("p", {}, inline([first, ...take(lines, (line) => !BLOCK_START.test(line))].join(" ")));
}

function list(lines: string[]): View {
  const start = ITEM.exec(lines[0] ?? "")?.[1];
  const items: View[] = [];
  for (;;) {
    const [marker, number] = ITEM.exec(lines[0] ?? "") ?? [];
    if (!marker || !number !== !start) return h(start ? "ol" : "ul", { start }, items);
    const first = lines.shift()?.slice(marker.length) ?? "";
    const indent = new RegExp(`^ {1,${marker.length}}`);
    const rest = take(lines, (line) => line === "" || indent.test(line)).map((line) => line.replace(indent, ""));
    items.push(h("li", {}, blocks([first, ...rest])));
  }
}

function table([head = "", , ...body]: string[]): View {
  const row = (line: string, tag: string): View => {
    const cells = line
      .trim()
      .split(/(?<!\\)\|/)
      .slice(1, -1);
    return h(
      "tr",
      {},
      cells.map((cell) => h(tag, {}, inline(cell.trim().replaceAll("\\|", "|")))),
    );
  };
  const rows = body.map((line) => row(line, "td"));
  return h("div.table", { tabindex: 0 }, h("table", {}, h("thead", {}, row(head, "th")), h("tbody", {}, rows)));
}

function inline(text: string): Child[] {
  const parts: Child[] = [];
  let from = 0;
  for (const match of text.matchAll(INLINE)) {
    const [whole, code, strong, label = "", target = "", emphasis] = match;
    parts.push(text.slice(from, match.index));
    if (code) parts.push(h("code", {}, code));
    else if (strong) parts.push(h("strong", {}, inline(strong)));
    else parts.push(emphasis ? h("em", {}, inline(emphasis)) : link(inline(label), target));
    from = match.index + whole.length;
  }
  return [...parts, text.slice(from)];
}

/** Other files of the repository are not served, so a link to one is left as its words. */
function link(label: Child, target: string): Child {
  const runbook = /^(?:\.\/)?([\w-]+)\.md(?:#.*)?$/.exec(target)?.[1];
  if (runbook) return h("a", { href: `#/runbooks/${runbook}` }, label);
  return target.startsWith("https://") ? h("a", { href: target, target: "_blank", rel: "noreferrer" }, label) : label;
}
