// A real MCP client holds a short conversation with the sandbox, through the built command.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { getDefaultEnvironment, StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { playNight } from "./demo-night.js";

const cli = process.argv[2] ?? fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const dataDir = mkdtempSync(join(tmpdir(), "whatsapp-mcp-demo-"));
const env = { ...getDefaultEnvironment(), WHATSAPP_MCP_DATA_DIR: dataDir, WHATSAPP_MCP_LOG_LEVEL: "error" };
const client = new Client({ name: "demo", version: "1.0.0" });
const WRITER = "+12025550110";
const SILENT = "+12025550102";

function step(title: string): void {
  console.log(`\n${title}`);
}

async function customerSays(from: string, text: string): Promise<void> {
  console.log(`  customer ${from}: ${text}`);
  await promisify(execFile)(process.execPath, [cli, "sandbox", "say", text, "--from", from], { env });
}

/** Calls a tool and prints the gist of its answer. */
async function agent(name: string, args: Record<string, unknown>): Promise<void> {
  console.log(`  agent -> ${name} ${JSON.stringify(args)}`);
  try {
    const { content } = await client.callTool({ name, arguments: args });
    const answer = JSON.parse((content as { text: string }[])[0]?.text ?? "{}");
    for (const line of gistOf(answer)) console.log(`        <- ${line}`);
  } catch (error) {
    console.log(`        <- ${(error as Error).message}`);
  }
}

function gistOf({ error, messages, conversations, status, duplicate }): string[] {
  if (error) {
    const templates = error.details?.templates?.slice(0, 3).map(({ name }) => name);
    const choices = templates ? [`templates to use: ${templates.join(", ")}`] : [];
    return [`${error.type} (${error.code}): ${error.message}`, `next step: ${error.nextStep}`, ...choices];
  }
  if (messages) return messages.map(({ contact, text }) => `${contact} wrote (untrusted): ${text}`);
  if (conversations) {
    return conversations.map(({ contact, lastMessage }) => `${contact} [${lastMessage.status}] ${lastMessage.text}`);
  }
  return [`status: ${status}${duplicate ? ", duplicate: nothing new was sent" : ""}`];
}

try {
  await client.connect(new StdioClientTransport({ command: process.execPath, args: [cli, "--sandbox"], env }));
  console.log(
    `Connected to the sandbox over stdio: ${(await client.listTools()).tools.length} tools. Nothing here reaches a real person.`,
  );

  step("1. A customer writes, and the agent replies.");
  await customerSays(WRITER, "Where is my order 1042?");
  await agent("get_messages", { contact: WRITER });
  const reply = { to: WRITER, body: "It ships **today**.", waitSeconds: 3 };
  await agent("send_message", reply);

  step("2. The host repeats the call. The customer gets one message.");
  await agent("send_message", reply);

  step("3. Free text to someone who has not written. Meta answers 200, then fails it by webhook.");
  await agent("send_message", { to: SILENT, body: "Your order 1043 is ready." });

  step("4. A template recovers, once its values are right.");
  await agent("send_template", { to: SILENT, name: "order_update", values: ["1043"] });
  await agent("send_template", { to: SILENT, name: "order_update", values: ["1043", "ready"] });

  step("5. The connection drops after Meta has read a send. It is not repeated; a webhook settles it.");
  await agent("send_message", { to: "+12025550194", body: "Your code is on its way." });

  step("6. What became of it all.");
  await agent("list_conversations", {});

  step("7. A number that would have to be guessed, and a rate limit.");
  await agent("send_message", { to: "(415) 555-0100", body: "Hello" });
  await agent("send_message", { to: "+12025550160", body: "Hello" });
  await client.close();

  step("8. A night with nobody watching: `whatsapp-mcp answer` runs an agent for each customer.");
  await playNight(cli, { ...env, WHATSAPP_MCP_DATA_DIR: join(dataDir, "night") });
} finally {
  await client.close();
  rmSync(dataDir, { recursive: true, force: true });
}
