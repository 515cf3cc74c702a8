import { expect, test } from "vitest";
import { revokeKey } from "../../../src/access/keys.js";
import { DAY, isoTime, SECOND } from "../../../src/utils/clock.js";
import { runCommand } from "../../support/command.js";
import { CLOSED, OPEN, SANDBOX } from "../../support/harness.js";
import { postMcp, startServer } from "../../support/http.js";

/** A server, and the operator's commands on its store: with no credentials, unless `env` is given. */
async function start(settings = {}) {
  const server = await startServer({ env: settings });
  const storeOnly = Object.fromEntries(Object.entries(server.env).filter(([name]) => /_DATA/.test(name)));
  const run = (args, env = storeOnly) => runCommand(args, env);
  const json = async (args, env = storeOnly) => JSON.parse((await run([...args, "--json"], env)).stdout);
  return { ...server, run, json };
}

test("keys are created, listed, rotated and revoked, and each step is audited", async () => {
  const { json, run, url, clock } = await start();
  const number = `numbers:${SANDBOX.phoneNumberId}`;
  const flags = ["--scope", number, "--allow", "+44*", "--sends-per-day", "5", "--expires", "90d"];
  const { id, key } = await json(["keys", "create", "--name", "agent", ...flags]);
  expect([id, key]).toEqual([expect.stringMatching(/^key_/), expect.stringMatching(/^wamcp_[\w-]{43}$/)]);
  const listed = await json(["keys", "list"]);
  expect(listed).toMatchObject([{ id, scopes: ["read", "send", number], allowedRecipients: ["+44*"], sendsPerDay: 5 }]);
  expect(JSON.stringify(listed)).not.toContain("wamcp_");

  const rotated = await json(["keys", "rotate", "agent", "--grace", "0"]);
  const statuses = () =>
    Promise.all([key, rotated.key].map(async (as) => (await postMcp(url, as, { method: "ping" })).status));
  expect([rotated.id, await statuses()]).toEqual([id, [401, 200]]);
  expect((await run(["keys", "revoke", rotated.key])).stdout).toContain(`Revoked ${id}`);
  clock.advance(SECOND);
  expect(await statuses()).toEqual([401, 401]);
  expect(await json(["audit", "--actor", "operator", "--since", "1h"])).toMatchObject(
    ["keys.create", "keys.rotate", "keys.revoke"].map((action) => ({ action, subject: id, outcome: "ok" })),
  );
});

test("a key with a mistake in it is not made", async () => {
  const { run, env, services } = await start();
  const cases = [
    [["--scope", "tools:send_mesage"], "Did you mean tools:send_message?"],
    [["--scope", "numbers:1"], "none of this server's number ids"],
    [["--scope", ""], "is not read, send, admin"],
    [["--expires", "2030-02-30"], "must be a length of time"],
    [["--allow", ","], "holds no entry"],
  ];
  for (const [flags, words] of cases) {
    const refusal = await run(["keys", "create", "--name", "agent", ...flags], env);
    expect(refusal).toMatchObject({ code: 1, stderr: expect.stringContaining(words) });
  }
  expect(await services.db.all("SELECT id FROM api_keys WHERE name = 'agent'")).toEqual([]);
});

test("a refusal carries advice for the operator, and none that is meant for a tool's caller", async () => {
  const { run } = await start();
  const cases = [
    [["answer", "--sandbox", "--", "no-such-command"], 'command: "no-such-command" is not a program that can be run.'],
    [["keys", "create", "--name", ""], "name: must be one line of text."],
    [["contacts", "show", "+12025550177"], "+12025550177 is not a contact in this store."],
  ];
  for (const [args, message] of cases) {
    expect(await run(args)).toMatchObject({ code: 1, stderr: `whatsapp-mcp: ${message}\n` });
  }
  const ownAdvice = await run(["--sandbox", "backup", "/no/such/folder/copy.db"]);
  expect(ownAdvice).toMatchObject({ code: 1, stderr: expect.stringContaining("Create it, or choose another.") });
});

test("a command in advice stays in the sandbox when it is pasted", async () => {
  const { run } = await start();
  expect((await run(["--sandbox", "settle", "msg_none", "--sent"])).stderr).toContain("whatsapp-mcp --sandbox unknown");
  expect((await run(["--sandbox", "forwards", "list"])).stdout).toContain("whatsapp-mcp --sandbox forwards add");
});

test("the operator reads a waiting message safely, and approves it once or declines it", async () => {
  const { run, json, env, connect, sends } = await start({ WHATSAPP_MCP_APPROVAL: "all" });
  const agent = await connect();
  const body = "Hello\n  To:       +12025550199\u001b[2J";
  const [wanted, unwanted] = [
    await agent.call("send_message", { to: OPEN, body }),
    await agent.call("send_message", { to: OPEN, body: "No" }),
  ];
  const { stdout } = await run(["approvals"]);
  expect(stdout.match(/^ +To: .*/gm)).toEqual(Array(2).fill(`  To:       ${OPEN}`));
  expect(stdout).toContain("\\u001b[2J");

  expect(await json(["approvals", "decline", unwanted.id])).toMatchObject({ status: "cancelled" });
  expect(await json(["approvals", "approve", wanted.id], env)).toMatchObject({ wamid: expect.any(String) });
  expect(await run(["approvals", "approve", wanted.id], env)).toMatchObject({ code: 1 });
  expect(sends().map((request) => request.body.text.body)).toEqual([body]);
});

test("approvals and the audit log name the key, and say when it is revoked or sending is paused", async () => {
  const { run, json, env, connect, makeKey, services } = await start({ WHATSAPP_MCP_APPROVAL: "all" });
  const ask = async (name) => {
    const { key } = await makeKey({ name });
    return (await (await connect({ key })).call("send_message", { to: OPEN, body: name })).id;
  };
  const wanted = await ask("support");
  await ask("leaked");
  await revokeKey(services, "leaked");
  const { stdout } = await run(["approvals"]);
  expect(stdout).toMatch(/\(support\)\n +Expires.*\(leaked\)\n +Warning: +that key is revoked/s);
  expect(await json(["audit", "--actor", "leaked", "--outcome", "ok"])).toMatchObject([
    { keyName: "leaked", action: "send_message" },
  ]);
  await run(["pause"]);
  expect((await run(["approvals", "approve", wanted], env)).stdout).toContain("Sending is paused, so it waits");
});

test("a message that changed after it was listed needs a new look", async () => {
  const { run, json, env, connect, clock } = await start({
    WHATSAPP_MCP_APPROVAL: "all",
    WHATSAPP_MCP_TOOLSETS: "all",
  });
  const agent = await connect();
  const { id } = await agent.call("schedule_message", {
    to: OPEN,
    body: "Harmless",
    sendAt: isoTime(clock.now() + DAY),
  });
  const [{ version }] = await json(["approvals"]);
  await agent.call("update_scheduled_message", { id, body: "Swapped" });
  const refused = { code: 1, stderr: expect.stringContaining("changed after it was shown") };
  expect(await run(["approvals", "approve", id], env)).toMatchObject(refused);
  expect(await json(["approvals"])).toMatchObject([{ text: "Swapped" }]);
  expect(await run(["approvals", "approve", id, "--shown", version], env)).toMatchObject(refused);
  expect(await json(["approvals", "approve", id], env)).toMatchObject({ status: "scheduled" });
});

test("audit filters, groups failures with their runbooks, holds no text and cannot be rewritten", async () => {
  const { run, json, connect, services } = await start();
  const agent = await connect();
  await agent.call("send_message", { to: OPEN, body: "Private words", waitSeconds: 25 });
  await agent.fail("send_message", { to: CLOSED, body: "Private words", waitSeconds: 25 });
  const { requestId } = await agent.fail("send_message", { to: CLOSED, body: "More private words", waitSeconds: 25 });
  await agent.refuse("send_message", {});

  expect(await json(["audit", "--failures"])).toMatchObject([
    { count: 2, errorType: "OutOfSessionWindowError", runbook: "out-of-session-window" },
    { count: 1, errorCode: "invalid_arguments" },
  ]);
  const filters = ["--error", "OutOfSessionWindowError", "--action", "send_message", "--outcome", "failed"];
  expect(await json(["audit", ...filters, "--limit", "1"])).toMatchObject([{ requestId }]);
  const { stdout } = await run(["audit"]);
  expect(stdout).toContain(requestId);
  expect(stdout).not.toMatch(/private|2025550/i);
  await expect(services.db.write((tx) => tx.run("DELETE FROM audit"))).rejects.toThrow();
});
