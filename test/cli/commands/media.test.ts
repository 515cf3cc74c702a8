import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { runCommand } from "../../support/command.js";
import { pdf, startWithRoot } from "../../support/media-samples.js";

it("saves a file too large for MCP, never over another, and never a damaged one", async () => {
  const { document, env, root, sandbox } = await startWithRoot();
  const bytes = pdf(8_000_000);
  const id = await document(bytes);
  const path = join(root, "saved.pdf");
  const save = () => runCommand(["media", "save", id, path], env);

  sandbox.failNext({ raw: { status: 200, body: "Sorry" } }, { path: "attachments" });
  expect(await save()).toMatchObject({ code: 1, stderr: expect.stringContaining("has 5 bytes") });
  expect(existsSync(path)).toBe(false);
  expect(await save()).toMatchObject({ code: 0, stdout: expect.stringContaining("Saved 8000000 bytes") });
  expect(await save()).toMatchObject({ code: 1, stderr: expect.stringContaining("exists already") });
  expect(readFileSync(path).equals(bytes)).toBe(true);
});
