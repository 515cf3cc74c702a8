import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { expect, it } from "vitest";
import { addSandboxCommands } from "../../src/cli/commands/sandbox.js";
import { bodyValues, CLOSED, harness } from "./harness.js";

async function commandLine() {
  const tools = await harness();
  async function run(...args: string[]) {
    let printed: unknown;
    const program = new Command().exitOverride();
    addSandboxCommands(program, async (use) => {
      printed = await use(tools.sandbox);
    });
    await program.parseAsync(["sandbox", ...args], { from: "user" });
    return printed;
  }
  return { ...tools, run };
}

it("plays a customer from the command line", async () => {
  const { run, template, inbound, changes } = await commandLine();
  await expect(run("react", "👍")).rejects.toThrow("nothing to react to");
  await expect(run("attach", "missing.png")).rejects.toThrow("no file at missing.png");
  await template(CLOSED, "confirm_booking", [bodyValues("Monday")]);
  await run("say", "Hi\u001b[2J", "--from", CLOSED, "--name", "Test Customer");
  await run("tap", "Confirm", "--from", CLOSED);
  await run("react", "👍", "--from", CLOSED);
  await run("attach", fileURLToPath(import.meta.url), "--from", CLOSED);
  expect((await inbound()).map(({ type }) => type)).toEqual(["text", "button", "reaction", "document"]);
  expect((await changes()).at(-1).contacts[0].profile.name).toBe("Test Customer");
  const chat = await run("chat", "--from", CLOSED);
  expect(chat).toContain("[Confirm] [Cancel]");
  expect(chat).toContain("customer  Hi [2J");
});

it("causes, lists and fixes an incident", async () => {
  const { run, sandbox } = await commandLine();
  await run("cause", "token-expired");
  expect(await run("list")).toMatch(/token-expired +\(active\)/);
  expect(await run("fix", "token-expired")).toEqual({
    accessToken: sandbox.credentials().accessToken,
    activeIncidents: [],
  });
});
