import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, it } from "vitest";
import { markdown } from "../../src/console/web/markdown.js";

const flat = (views) => views.flatMap((view) => (typeof view === "string" ? [] : [view, ...flat(view.children)]));
const outline = (views) =>
  views.map((view) => (typeof view === "string" ? view : `<${view.tag}>${outline(view.children)}</>`)).join("");

it("reads the blocks that runbooks use", () => {
  const text =
    "# A\n\nOne\ntwo `x_y_z` **b**\n<!-- hidden -->\n\n1. Do\n\n   ```sh\n   a | b\n   ```\n2. [Next](meta-outage.md)\n\n| H |\n|---|\n| a\\|b |";
  expect(outline(markdown(text))).toBe(
    "<h2>A</><p>One two <code>x_y_z</> <strong>b</></><ol><li><p>Do</><pre><code>a | b</></></><li><p><a>Next</></></></>" +
      "<div><table><thead><tr><th>H</></></><tbody><tr><td>a|b</></></></></>",
  );
});

it("shows every runbook's commands as they are written, and no markup", () => {
  const files = readdirSync("runbooks").filter((file) => file.endsWith(".md"));
  expect(files.length).toBeGreaterThan(10);
  for (const file of files) {
    const text = readFileSync(`runbooks/${file}`, "utf8");
    const views = flat(markdown(text));
    const blocks = [...text.matchAll(/^( *)```.*\n([\s\S]*?)\n *```/gm)];
    expect(views.filter(({ tag }) => tag === "pre").map((pre) => pre.children[0].children[0])).toEqual(
      blocks.map(([, indent, code]) => code.replace(new RegExp(`^${indent}`, "gm"), "")),
    );
    const prose = views.flatMap(({ tag, children }) => (tag === "code" ? [] : children.filter((it) => !it.tag)));
    expect(prose.join("\n"), file).not.toMatch(/`|\*\*|\]\(|<!--|^#|^\|/m);
  }
});

it("ends on any text, and links only to runbooks and https", () => {
  const piece = fc.constantFrom(
    "\n",
    " ",
    "- ",
    "1. ",
    "> ",
    ">",
    "|",
    "```",
    "# ",
    "**",
    "a",
    "[a](javascript:a)",
    "[a](b.md)",
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 40 }), (pieces) =>
      flat(markdown(pieces.join(""))).every(({ props }) => !props.href || props.href === "#/runbooks/b"),
    ),
    { seed: 1, numRuns: 500 },
  );
});
