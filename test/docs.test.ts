import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";

it("every link between the pages leads to a file", () => {
  const pages = ["docs", "runbooks"].flatMap((dir) => readdirSync(dir).map((file) => join(dir, file)));
  const links = ["README.md", ...pages.filter((page) => page.endsWith(".md"))].flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/\]\((?!\w+:|#)([^)#\s]+)[^)]*\)/g)].map(([, path]) => [page, path]),
  );
  expect(links.length).toBeGreaterThan(100);
  expect(links.filter(([page, path]) => !existsSync(join(dirname(page), path)))).toEqual([]);
});
