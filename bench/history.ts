// Reading must not slow down as history grows: times reads through a real client, and a search of the audit log,
// at two sizes of store.
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { buildScratchPackage } from "../scripts/build.js";
import { openApp } from "../src/cli/app.js";
import type { WebhookEvent } from "../src/graph/webhook/events.js";
import { takeIn } from "../src/inbox/intake/intake.js";
import { appendAudit, listAudit } from "../src/store/audit.js";
import { catchUpSearch } from "../src/store/search.js";
import { newId } from "../src/utils/ids.js";
import { describeMachine, median, printTable, residentMegabytes } from "./measuring.js";

/** The first argument is the smaller size, in messages. */
const SIZES = [1, 10].map((times) => times * Number(process.argv[2] ?? 100_000));
const NUMBER_ID = "300000000000001";
const QUIET_NUMBER_ID = "300000000000002";
const RARE_WORD = "zeppelin";
const RARE_COUNT = 10;
const BATCH = 1000;
const READS = {
  "Listing conversations": ["list_conversations", {}, 20],
  "Reading a thread": ["get_messages", { contact: "US.0" }, 20],
  "Searching a rare word": ["get_messages", { query: RARE_WORD }, RARE_COUNT],
  "Searching a common word": ["get_messages", { query: "order" }, 20],
  "Searching a word in 3% of messages": ["get_messages", { query: "w1x31" }, 20],
  "Searching a word in 0.1% of messages": ["get_messages", { query: "w1x1009" }, 20],
  "Reading a quiet number": ["get_messages", { phoneNumberId: QUIET_NUMBER_ID }, 20],
  "Listing a quiet number's conversations": ["list_conversations", { phoneNumberId: QUIET_NUMBER_ID }, 20],
  "Listing failed sends, with none": ["get_messages", { status: "failed" }, 0],
} as const;

/** The number of people grows with the store, and so does the thread that is read, which has one message in 50. */
function messageAt(index: number, size: number): WebhookEvent {
  const words = [7, 31, 211, 1009, 7919].map((range) => `w${((index * 48_271) % range).toString(36)}x${range}`);
  const rare = index % (size / RARE_COUNT) === 0 ? ` ${RARE_WORD}` : "";
  const isQuiet = index % (size / 20) === 1;
  const person = isQuiet ? `Q${index}` : index % 50 === 0 ? 0 : 1 + ((index * 7919) % (size / 20));
  return {
    kind: "message",
    numberId: isQuiet ? QUIET_NUMBER_ID : NUMBER_ID,
    wamid: `wamid.${index}`,
    at: Date.UTC(2025, 0, 1) + index * 1000,
    ...(index % 3 === 0 ? { direction: "out", source: "echo" } : { direction: "in", source: "live" }),
    person: { userId: `US.${person}` },
    type: "text",
    text: `About my order ${words.join(" ")}${rare}`,
  };
}

/** Through the same intake as a webhook. */
async function fill(env: Record<string, string>, size: number): Promise<void> {
  const app = await openApp({ env });
  for (let start = 0; start < size; start += BATCH) {
    await takeIn(
      app.services,
      Array.from({ length: BATCH }, (_, offset) => messageAt(start + offset, size)),
    );
  }
  await catchUpSearch(app.services.db);
  await app.close();
}

/** Fills the audit log with a call a second, and times what `audit --request-id` asks of it. */
async function timeAuditSearch(env: Record<string, string>, size: number): Promise<number> {
  const app = await openApp({ env });
  const { db } = app.services;
  const call = { actor: "local", action: "get_messages", subject: null, outcome: "ok" } as const;
  const noError = { error_type: null, error_code: null, runbook: null };
  const sought: string[] = [];
  for (let start = 0; start < size; start += BATCH) {
    const times = Array.from({ length: BATCH }, (_, offset) => Date.UTC(2025, 0, 1) + (start + offset) * 1000);
    const calls = times.map((at) => ({ ...call, ...noError, at, request_id: newId("req", at) }));
    await db.write(async (tx) => {
      for (const row of calls) await appendAudit(tx, row);
    });
    sought.push(calls[0]?.request_id ?? "");
  }
  const durations: number[] = [];
  for (const requestId of sought) {
    const started = performance.now();
    const found = await listAudit(db, { requestId }, 101);
    durations.push(performance.now() - started);
    if (found.length !== 1) throw new Error("The audit search gave the wrong result");
  }
  await app.close();
  return median(durations);
}

const { dir: scratch, cli } = await buildScratchPackage();
const stores = SIZES.map((size) => ({
  size,
  env: {
    WHATSAPP_ACCESS_TOKEN: "benchmark-access-token",
    WHATSAPP_PHONE_NUMBER_ID: `${NUMBER_ID},${QUIET_NUMBER_ID}`,
    // Nothing here calls Meta, and nothing could.
    WHATSAPP_GRAPH_URL: "http://127.0.0.1:9",
    WHATSAPP_MCP_DATA_DIR: join(scratch, String(size)),
    WHATSAPP_MCP_CALLS_PER_MINUTE: "0",
  },
}));
for (const { env, size } of stores) await fill(env, size);
const auditTimes: number[] = [];
for (const { env, size } of stores) auditTimes.push(await timeAuditSearch(env, size));
const servers = await Promise.all(
  stores.map(async ({ env }) => {
    const transport = new StdioClientTransport({ command: process.execPath, args: [cli], env });
    const client = new Client({ name: "bench", version: "1" });
    await client.connect(transport);
    return { client, pid: transport.pid };
  }),
);

const rows: [string, number[]][] = [];
for (const [title, [name, args, expected]] of Object.entries(READS)) {
  const times: number[][] = servers.map(() => []);
  for (let round = 0; round < 500; round++) {
    for (const [index, { client }] of servers.entries()) {
      const started = performance.now();
      const { structuredContent } = await client.callTool({ name, arguments: args });
      times[index]?.push(performance.now() - started);
      const { messages, conversations } = structuredContent as Record<string, unknown[]>;
      if ((messages ?? conversations)?.length !== expected) throw new Error(`${title} gave the wrong result`);
    }
  }
  rows.push([`${title}, ms`, times.map(median)]);
}
rows.push(["Finding a request in as many audit rows, ms", auditTimes]);
rows.push(["Memory afterwards, MB", servers.map(({ pid }) => residentMegabytes(pid))]);
await Promise.all(servers.map(({ client }) => client.close()));

const ratios = rows.map(([, [small = 0, large = 0]]) => large / small);
console.log(`${describeMachine()}\n`);
printTable([
  ["Measure", ...SIZES.map((size) => `${size.toLocaleString("en-US")} messages`), "Ratio (target ≤ 2)"],
  ...rows.map(([title, values], index) => [title, ...[...values, ratios[index] ?? 0].map((value) => value.toFixed(2))]),
]);
process.exitCode = ratios.every((ratio) => ratio <= 2) ? 0 : 1;
