import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { cli } from "../support/command.js";

it("the demo shows a reply, a duplicate, a closed window, a template that recovers, and refusals", async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ["--import", "tsx", "scripts/demo.ts", cli()]);
  const sent = "status: (sent|delivered)";
  const story = ["wrote .untrusted.: Where", sent, "duplicate", "OutOfSessionWindowError", "TemplateError", sent, sent];
  expect(stdout).toMatch(new RegExp([...story, "PhoneNormalisationError", "-32004"].join(".*"), "s"));
});
