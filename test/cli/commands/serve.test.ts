import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { cli, runCommand } from "../../support/command.js";
import { OPEN, startWorld, tempDir } from "../../support/harness.js";
import { connectHttp, createKeyByCommand, postMcp, spawnServer, startServer } from "../../support/http.js";

describe("serve", () => {
  test("on SIGTERM it finishes the send under way and exits; its client goes on after a restart", async () => {
    const world = await startWorld({ WHATSAPP_MCP_TIMEOUT_SECONDS: "1" });
    const { env, sandbox, sends } = world;
    const { key } = await createKeyByCommand(env);
    const first = await spawnServer(env);
    const agent = await connectHttp(first.url, key);
    sandbox.failNext({ hang: true }, { path: "messages" });
    const message = { to: OPEN, body: "Hello", idempotencyKey: "one", waitSeconds: 0 };
    const sending = agent.fail("send_message", message);
    await expect.poll(sends).toHaveLength(1);
    first.child.kill("SIGTERM");
    // Only a call that was left to run into its time-out can give this answer.
    expect(await sending).toMatchObject({ code: "send_outcome_unknown" });
    expect((await first.exited).code).toBe(0);

    await startServer({ world, port: Number(new URL(first.url).port) });
    expect(await agent.fail("send_message", message)).toMatchObject({ details: { duplicate: true } });
    expect(sends()).toHaveLength(1);
  });

  test("--no-auth needs the sandbox and loopback, and serves nothing that was forwarded", async () => {
    const { env } = await startWorld();
    for (const flags of [[], ["--sandbox", "--host", "0.0.0.0"]]) {
      const refusal = await runCommand(["serve", "--no-auth", ...flags], env);
      expect(refusal).toMatchObject({ code: 1, stderr: expect.stringContaining("only with --sandbox") });
    }
    const { url } = await spawnServer(env, { args: ["serve", "--sandbox", "--no-auth"] });
    expect(await (await connectHttp(url, undefined, { line: "2026" })).call("get_status")).toMatchObject({
      sandbox: true,
    });
    expect((await postMcp(url, undefined, { method: "ping" }, { "X-Forwarded-For": "192.0.2.1" })).status).toBe(403);
  });

  test("a port in use is named", async () => {
    const { env, url } = await startServer();
    const { code, stderr } = await runCommand(["serve", "--port", new URL(url).port], env);
    expect([code, stderr]).toEqual([1, expect.stringContaining("another program has that port")]);
  });
});

describe("start", () => {
  test.skipIf(process.platform === "win32")(
    "it ends when npm's shell is ended without passing the signal on",
    async () => {
      const cwd = tempDir();
      const env = { WHATSAPP_MCP_DATA_DIR: cwd, npm_lifecycle_event: "start" };
      const script = '"$0" "$1" start --port 0 & echo "pid $!"; wait';
      const shell = spawn("/bin/sh", ["-c", script, process.execPath, cli()], { cwd, env });
      let printed = "";
      shell.stdout.on("data", (text) => {
        printed += text;
      });
      onTestFinished(() => {
        if (!shell.stdout.closed) process.kill(Number(/pid (\d+)/.exec(printed)[1]), "SIGKILL");
      });
      await expect.poll(() => printed).toContain("mcpServers");
      shell.kill("SIGTERM");
      // The server holds the other end of the pipe for as long as it runs.
      await once(shell, "close");
      await expect(fetch(/^MCP: +(\S+)/m.exec(printed)[1])).rejects.toThrow();
    },
  );

  test("with no credentials it serves the sandbox, with a configuration that outlasts a restart", async () => {
    const cwd = tempDir();
    const env = { WHATSAPP_MCP_DATA_DIR: cwd };
    writeFileSync(join(cwd, ".env"), "WHATSAPP_ACCESS_TOKEN=\n");
    const keys = [];
    for (let run = 0; run < 2; run++) {
      const { output, child, exited, url } = await spawnServer(env, { args: ["start"], cwd });
      expect(output.stdout).toContain("SANDBOX");
      const pasted = JSON.parse(output.stdout.slice(output.stdout.indexOf("{"))).mcpServers.whatsapp;
      expect(pasted.url).toBe(`${url}/mcp`);
      keys.push(pasted.headers.Authorization.replace("Bearer ", ""));
      const agent = await connectHttp(url, keys[0]);
      expect(await agent.call("send_message", { to: OPEN, body: `Run ${run}` })).toMatchObject({ sandbox: true });
      child.kill("SIGINT");
      expect((await exited).code).toBe(0);
    }
    expect(keys[1]).toBe(keys[0]);
  });

  test("it serves the number in a .env saved by Windows, and refuses half of one", async () => {
    const { env, sends } = await startWorld();
    const cwd = tempDir();
    const lines = Object.entries(env).map(([name, value]) => `${name}="${value}"\r\n`);
    writeFileSync(join(cwd, ".env"), `\ufeff${lines.join("")}`, "utf16le");
    const { url, output } = await spawnServer({}, { args: ["start"], cwd });
    expect(output.stdout).toMatch(/real number.*keys create/s);
    const { key } = await createKeyByCommand({}, ["--env-file", join(cwd, ".env")]);
    await (await connectHttp(url, key)).call("send_message", { to: OPEN, body: "Hello", waitSeconds: 0 });
    expect(sends()).toHaveLength(1);

    writeFileSync(join(cwd, ".env"), "WHATSAPP_APP_SECRET=only-this-much\n");
    const half = await runCommand(["start", "--port", "0"], { WHATSAPP_MCP_DATA_DIR: cwd }, { cwd });
    expect(half).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("WHATSAPP_ACCESS_TOKEN") });
  });
});
