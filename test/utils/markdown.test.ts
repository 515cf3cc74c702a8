import fc from "fast-check";
import { expect, test } from "vitest";
import { markdownToWhatsApp } from "../../src/utils/markdown.js";

test.each([
  ["**Total**: 5, __now__", "*Total*: 5, *now*"],
  ["***both*** ~~old~~", "*_both_* ~old~"],
  ["**very *much* so** and **a *b***", "*very _much_ so* and *a _b_*"],
  ["这是**重点**内容", "这是*重点*内容"],
  ["# Title\r\n## **Bold** part ##\ntext", "*Title*\n*Bold part*\ntext"],
  ["[pay](https://x.example/a_b_c)", "pay (https://x.example/a_b_c)"],
  ['![**a** `b`](https://x.example/__a__(1) "t")', "*a* `b` (https://x.example/__a__(1))"],
  ["[a@x.example](mailto:a@x.example) <https://x.example>", "a@x.example https://x.example"],
  ["**see https://x.example/a**.", "*see https://x.example/a*."],
  ["+ one\n- [x] two\n> **three**", "- one\n- ☑ two\n> *three*"],
  ["```js\n# **a**\n```\n**b**", "```\n# **a**\n```\n*b*"],
  ["~~~sh\n**a**\n~~~", "```\n**a**\n```"],
  ["| Item | Qty |\n|---|--:|\n| Oranges | 2 |\nend", "```\nItem     Qty\nOranges  2\n```\nend"],
  ["| Item | Link |\n|-|-|\n| **Tea** | https://x.example |", "*Item* | *Link*\n*Tea* | https://x.example"],
  ["\ufffc `a` **b**", "\ufffc `a` *b*"],
])("%j becomes %j", (markdown, expected) => expect(markdownToWhatsApp(markdown)).toBe(expected));

test.each([
  "*bold* _italic_ ~gone~ ```mono```\n* a\n- b\n1. c\n> d #1",
  "`__init__` and __init__.py and snake__case__name",
  "https://x.example/__a__/**b**/c?d=~~e~~#f",
  "__a__@x.example",
  "2**3**4, card **** 1234, f(**args, **more)",
  "#hashtag\n+ 44 7700 900123\nitems[0](x) a | b",
  "```Total\n5\n```",
])("%j is unchanged", (text) => expect(markdownToWhatsApp(text)).toBe(text));

test("converting twice equals converting once, and a URL always survives", () => {
  const marks = ["*", "**", "_", "__", "~~", "`", "```", "# ", "\n", " ", "a", "|", "|-|", "[", "](https://y.example)"];
  const text = fc.string({ unit: fc.constantFrom(...marks), maxLength: 20, size: "max" });
  fc.assert(
    fc.property(text, text, (before, after) => {
      const once = markdownToWhatsApp(`${before} https://x.example/__a__**b**c ${after}`);
      expect(markdownToWhatsApp(once)).toBe(once);
      expect(once).toContain("https://x.example/__a__**b**c");
      expect(once).not.toContain("\ufffc");
    }),
    { seed: 1, numRuns: 2000 },
  );
});
