// How soon a customer's message wakes someone, at 100 inbound messages a second: its forward, and its turn.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import { buildScratchPackage } from "../scripts/build.js";
import { createKey } from "../src/access/keys.js";
import { openApp } from "../src/cli/app.js";
import { addForward } from "../src/events/forwards.js";
import { inbound, signature, webhook } from "../test/support/webhooks.js";
import { type Ask, httpClient, httpPoster } from "./compare/clients.js";
import { APP_SECRET, ourServer, recipient } from "./compare/contenders.js";
import { startServer, stop } from "./compare/processes.js";
import { describeMachine, printTable, ROOT, syncMilliseconds } from "./measuring.js";

const { values } = parseArgs({
  options: {
    seconds: { type: "string", default: "20" },
    rate: { type: "string", default: "100" },
    agents: { type: "string", default: "8" },
  },
});
const RATE = Number(values.rate);
const WARM_UP = 3 * RATE;
const TOTAL = WARM_UP + Number(values.seconds) * RATE;
const QUIET_MS = 1000;
/** With none, only forwarding is measured. */
const AGENTS = Number(values.agents);
const TARGET_MS = 100;

/** By each message's number, which is its text. */
const postedAt: number[] = [];
const forwards = new Map<number, number>();
const turns = new Map<number, number>();

const receiver = createServer(async (request, response) => {
  const index = Number((await json(request)).data.text);
  if (!forwards.has(index)) forwards.set(index, performance.now() - postedAt[index]);
  response.end();
});
await once(receiver.listen(0, "127.0.0.1").unref(), "listening");

/** The quiet period is counted from the posting of the webhook, so the time to take it in is held against us. */
async function work(ask: Ask): Promise<void> {
  const call = async (name: string, args: object) =>
    JSON.parse((await ask("tools/call", { name, arguments: args })).content[0].text);
  for (let idle = 0; turns.size < TOTAL && idle < 3; ) {
    const { turn } = await call("next_turn", { timeoutSeconds: 2, delegate: true });
    idle = turn ? 0 : idle + 1;
    if (!turn) continue;
    for (const { text } of turn.messages) turns.set(Number(text), performance.now() - postedAt[text] - QUIET_MS);
    const reply = { to: turn.contact, body: `Thank you for ${turn.messages[0].text}.`, waitSeconds: 0 };
    // A server that is far behind meets a customer's next message, which then has no turn and counts as endless.
    await call("send_message", reply).catch((error) => {
      if (!error.message.includes("conversation_moved_on")) throw error;
      return call("send_message", reply);
    });
  }
}

const { dir, cli } = await buildScratchPackage();
const meta = await startServer([join(ROOT, "bench/compare/mock-meta.mjs")], {});
const env = { ...ourServer(cli, meta.url, dir).env(), WHATSAPP_MCP_QUIET_SECONDS: String(QUIET_MS / 1000) };
const app = await openApp({ env });
const url = `http://127.0.0.1:${(receiver.address() as AddressInfo).port}/`;
await addForward(app.services, { url, events: ["message.received"] });
const keys = await Promise.all(
  Array.from({ length: AGENTS }, () => createKey(app.services, { name: "bench", scopes: ["read", "send"] })),
);
await app.close();

const server = await startServer([cli, "serve", "--port"], env);
const post = httpPoster(server.url);
const agents = await Promise.all(keys.map(({ key }) => httpClient(httpPoster(server.url), key)));
const working = Promise.all(agents.map(work));
const started = performance.now();
const posts = [];
for (let index = 0; index < TOTAL; index++) {
  // On a fixed beat, so that a stall in the server delays no later message and so cannot hide itself.
  await delay(Math.max(0, started + (index * 1000) / RATE - performance.now()));
  const body = JSON.stringify(webhook({ messages: [inbound(`wamid.${index}`, recipient(index), String(index))] }));
  const headers = { "x-hub-signature-256": signature(body, APP_SECRET) };
  postedAt[index] = performance.now();
  posts.push(post("/webhook/meta", headers, body));
}
const achieved = (1000 * TOTAL) / (performance.now() - started);
await Promise.all([working, ...posts]);
for (let waits = 0; forwards.size < TOTAL && waits < 300; waits++) await delay(100);
await Promise.all([stop(server.child), stop(meta.child)]);

/** One that never came counts as endless. */
function row(title: string, delays: Map<number, number>): string[] {
  const sorted = Array.from({ length: TOTAL - WARM_UP }, (_, index) => delays.get(WARM_UP + index) ?? Infinity);
  sorted.sort((a, b) => a - b);
  const [median, p99, most] = [0.5, 0.99, 1].map((share) => sorted[Math.ceil(share * sorted.length) - 1]);
  if (!(p99 < TARGET_MS)) process.exitCode = 1;
  return [title, ...[median, p99, most].map((ms) => ms.toFixed(1)), p99 < TARGET_MS ? "met" : "MISSED"];
}

console.log(`${describeMachine()}; SQLite, ${syncMilliseconds(dir).toFixed(2)} ms a sync`);
console.log(
  `${TOTAL - WARM_UP} messages at ${achieved.toFixed(0)} a second, each forwarded; ${AGENTS} agents take turns and reply\n`,
);
printTable([
  ["Milliseconds", "Median", "99th percentile", "Most", `Under ${TARGET_MS}`],
  row("From a webhook to its forward", forwards),
  ...(AGENTS > 0 ? [row("From the end of the quiet period to the turn", turns)] : []),
]);
