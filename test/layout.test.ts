import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, it } from "vitest";

const BELOW_MESSAGING = ["graph", "store", "utils"];
const BELOW_EDGES = ["tools", "messaging", ...BELOW_MESSAGING];
/** What each folder may import from, besides itself. */
const MAY_IMPORT = {
  cli: ["server", "console", "sandbox", ...BELOW_EDGES],
  server: BELOW_EDGES,
  console: ["server", ...BELOW_EDGES],
  tools: ["messaging", ...BELOW_MESSAGING],
  messaging: BELOW_MESSAGING,
  graph: ["utils"],
  store: ["utils"],
  utils: [],
  // It must not share our rules, or it would agree with our mistakes.
  sandbox: ["utils/clock.js", "utils/json.js", "utils/sqlite.js"],
};

const sources = readdirSync("src", { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => file.endsWith(".ts") && file !== "index.ts")
  .map((file) => ({ file, text: readFileSync(join("src", file), "utf8") }));

it("imports run one way", () => {
  const imports = sources.flatMap(({ file, text }) =>
    [...text.matchAll(/(?:from |import\(?\s*)"(\.[^"]+)"/g)].map(([, path]) => [
      file,
      posix.join(posix.dirname(file), path),
    ]),
  );
  expect(imports.length).toBeGreaterThan(sources.length);
  const wrong = imports.filter(([file, target]) => {
    const folder = file.split("/")[0];
    return ![folder, ...MAY_IMPORT[folder]].some((allowed) => target === allowed || target.startsWith(`${allowed}/`));
  });
  expect(wrong).toEqual([]);
});

it("no module keeps a variable of its own", () => {
  expect(sources.filter(({ text }) => /^(export )?(let|var) /m.test(text)).map(({ file }) => file)).toEqual([]);
});
