import { spawn } from "node:child_process";
import { once } from "node:events";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { inject, onTestFinished } from "vitest";
import { toolCalls } from "./tool-calls.js";

/** The built command's path. */
export const cli = () => inject("cli");

/** Starts the built command with only these variables. It is killed when the test ends. */
export function spawnCommand(args, env, options = {}) {
  const child = spawn(process.execPath, [cli(), ...args], { env: { PATH: process.env.PATH, ...env }, ...options });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
    });
  }
  const exited = once(child, "close").then(([code]) => ({ code, ...output }));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await exited;
  });
  return { child, output, exited };
}

/** Runs the built command to its end. */
export function runCommand(args, env, options = {}) {
  const { child, exited } = spawnCommand(args, env, options);
  child.stdin.end(options.input);
  return exited;
}

/** A real MCP client that starts the built command on stdio. */
export async function connectStdio(env, { args = [], capabilities = {}, cwd = undefined } = {}) {
  const transport = new StdioClientTransport({
    command: process.execPath,
    args: [cli(), ...args],
    env,
    cwd,
    stderr: "ignore",
  });
  const client = new Client({ name: "test", version: "1.0.0" }, { capabilities });
  await client.connect(transport);
  onTestFinished(() => client.close());
  const closed = new Promise((resolve) => {
    client.onclose = resolve;
  });
  const { pid } = transport;
  const kill = () => {
    process.kill(pid, "SIGKILL");
    return closed;
  };
  return { client, kill, ...toolCalls(client) };
}
