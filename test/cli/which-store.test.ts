import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCommand } from "../support/command.js";
import { OPEN, tempDir } from "../support/harness.js";

const CREATE = ["keys", "create", "--name", "first"];
const refused = (words) => ({ code: 1, stdout: "", stderr: expect.stringContaining(words) });

/** A user with an empty home and no settings, in a folder of their own. */
function newUser() {
  const [home, cwd] = [tempDir(), tempDir()];
  return { home, cwd, run: (args, env = {}) => runCommand(args, { HOME: home, LOCALAPPDATA: home, ...env }, { cwd }) };
}

test("with no location given, only `keys create` makes the default store", async () => {
  const { home, run } = newUser();
  const commands = [["pause"], ["approvals", "approve", "msg_1"], ["forget", OPEN], ["restore", "--in-place"]];
  for (const result of await Promise.all(commands.map((args) => run(args)))) {
    expect(result).toMatchObject(refused("There is no store at"));
  }
  expect(readdirSync(home)).toEqual([]);
  expect(await run(["--sandbox", "pause"])).toMatchObject({ code: 0 });
  expect(await run(["pause"])).toMatchObject(refused("add --sandbox"));
  expect(await run(CREATE)).toMatchObject({ code: 0 });
  expect(await run(["pause"])).toMatchObject({ code: 0, stdout: expect.stringContaining("sandbox is not affected") });
});

test("a ./.env that names another store is not passed over in silence", async () => {
  const { cwd, run } = newUser();
  const write = (text) => writeFileSync(join(cwd, ".env"), text);
  write("WHATSAPP_MCP_LOG_LEVEL=warn\n");
  expect(await run(CREATE)).toMatchObject({ code: 0 });
  write("WHATSAPP_MCP_DATABASE_URL_FILE=url\n");
  expect(await run(CREATE)).toMatchObject(refused("--env-file .env"));
  write("WHATSAPP_MCP_DATA_DIR=data\n");
  expect(await run(["pause"])).toMatchObject(refused("--env-file .env"));
  expect((await run(["--env-file", ".env", "pause"])).stdout).toContain(join("data", "whatsapp.db"));
  expect(await run(["pause"], { WHATSAPP_MCP_DATA_DIR: tempDir() })).toMatchObject({ code: 0 });
});
