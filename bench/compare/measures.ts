import { execFileSync } from "node:child_process";
import { createHmac } from "node:crypto";
import { join } from "node:path";
import { storeFile } from "../../src/store/open.js";
import { openSqlite } from "../../src/utils/sqlite.js";
import { median, ROOT, rateOf, residentMegabytes } from "../measuring.js";
import { type Ask, httpClient, httpPoster, stdioClient } from "./clients.js";
import { APP_SECRET, type Contender, NUMBER_ID, recipient } from "./contenders.js";
import { startNode, startServer, stop, type Variables } from "./processes.js";

const IN_FLIGHT = 32;
const WARM_UP = 2000;
const MEASURED = 18_000;

/** Sends on one connection, numbering them so that none is a duplicate. */
class Sender {
  private sent = 0;
  /** Each send's result, as text. */
  onResult: (text: string, index: number) => void = () => {};

  constructor(
    private readonly contender: Contender,
    private readonly ask: Ask,
    private readonly mockUrl: string,
  ) {}

  /** Resolves to sends a second, once the mock has confirmed that it got every one. */
  async send(count: number, inFlight: number): Promise<number> {
    const before = await this.accepted();
    const rate = await rateOf(count, inFlight, async () => {
      const index = this.sent++;
      const { content } = await this.ask("tools/call", this.contender.send(index));
      this.onResult(content?.[0]?.text ?? "", index);
    });
    const arrived = (await this.accepted()) - before;
    if (arrived !== count) throw new Error(`The mock got ${arrived} of ${count} sends`);
    return rate;
  }

  private async accepted(): Promise<number> {
    return Number(await (await fetch(this.mockUrl)).text());
  }
}

function expectStored(env: Variables, query: string, expected: number): void {
  if (!env.WHATSAPP_MCP_DATA_DIR) return;
  const store = openSqlite(storeFile(env.WHATSAPP_MCP_DATA_DIR));
  const { total } = store.prepare(`SELECT COUNT(*) AS total FROM ${query}`).get() as { total: number };
  store.close();
  if (total !== expected) throw new Error(`The store has ${total} of ${expected} rows in ${query}`);
}

export async function measureStart(contender: Contender, env: Variables): Promise<{ ms: number; megabytes: number }> {
  const started = performance.now();
  const child = startNode(contender.args, env);
  const { tools } = await (await stdioClient(child))("tools/list", {});
  const ms = performance.now() - started;
  if (!tools?.length) throw new Error("The server listed no tools");
  const megabytes = residentMegabytes(child.pid);
  await stop(child);
  return { ms, megabytes };
}

export async function measureStdio(
  contender: Contender,
  mockUrl: string,
): Promise<{ concurrent: number; megabytes: number; serial: number }> {
  const env = contender.env();
  const child = startNode(contender.args, env);
  const sender = new Sender(contender, await stdioClient(child), mockUrl);
  await sender.send(WARM_UP, IN_FLIGHT);
  const concurrent = await sender.send(MEASURED, IN_FLIGHT);
  const megabytes = residentMegabytes(child.pid);
  const serial = await sender.send(3000, 1);
  await stop(child);
  for (const rows of ["messages WHERE status = 'accepted'", "audit"])
    expectStored(env, rows, WARM_UP + MEASURED + 3000);
  return { concurrent, megabytes, serial };
}

/** Resident memory over the last 2,000 sends before 20,000 and before 200,000. It saws, so each is a median. */
export async function measureGrowth(contender: Contender, mockUrl: string): Promise<[early: number, late: number]> {
  const child = startNode(contender.args, contender.env());
  const sender = new Sender(contender, await stdioClient(child), mockUrl);
  const memoryAfter = async (count: number): Promise<number> => {
    await sender.send(count - 2000, IN_FLIGHT);
    const samples = [];
    for (let sample = 0; sample < 5; sample++) {
      await sender.send(400, IN_FLIGHT);
      samples.push(residentMegabytes(child.pid));
    }
    return median(samples);
  };
  const growth: [number, number] = [await memoryAfter(20_000), await memoryAfter(180_000)];
  await stop(child);
  return growth;
}

/** Sends over HTTP, then delivers one status for each send, to us and to the bare server. */
export async function measureHttp(
  contender: Contender,
  mockUrl: string,
): Promise<{ sends: number; webhooks: number; bareWebhooks: number }> {
  const env = contender.env();
  const created = execFileSync(
    process.execPath,
    [...contender.args.slice(-1), "keys", "create", "--name", "bench", "--json"],
    { env },
  );
  const ours = await startServer([...contender.args, "serve", "--port"], env);
  const sender = new Sender(
    contender,
    await httpClient(httpPoster(ours.url), JSON.parse(String(created)).key),
    mockUrl,
  );
  const results: string[] = [];
  sender.onResult = (text, index) => {
    results[index] = text;
  };
  await sender.send(WARM_UP, IN_FLIGHT);
  const sends = await sender.send(MEASURED, IN_FLIGHT);

  const statuses = results.map((text, index) => signedStatus(JSON.parse(text), recipient(index)));
  const webhooks = await deliverAll(ours.url, statuses);
  await stop(ours.child);
  expectStored(env, "messages WHERE status = 'delivered'", statuses.length);
  const bare = await startServer([join(ROOT, "bench/compare/bare-webhook.mjs")], env);
  const bareWebhooks = await deliverAll(bare.url, statuses);
  await stop(bare.child);
  return { sends, webhooks, bareWebhooks };
}

interface Signed {
  headers: Record<string, string>;
  body: string;
}

function signedStatus({ id, wamid }: { id: string; wamid: string }, waId: string): Signed {
  const userId = `GB.1000000${waId}`;
  const status = {
    id: wamid,
    status: "delivered",
    timestamp: String(Math.floor(Date.now() / 1000)),
    recipient_id: waId,
    recipient_user_id: userId,
    biz_opaque_callback_data: id,
    pricing: { billable: true, pricing_model: "PMP", type: "regular", category: "service" },
  };
  const value = {
    messaging_product: "whatsapp",
    metadata: { display_phone_number: "12025550100", phone_number_id: NUMBER_ID },
    contacts: [{ wa_id: waId, user_id: userId }],
    statuses: [status],
  };
  const entry = [{ id: "200000000000001", changes: [{ field: "messages", value }] }];
  const body = JSON.stringify({ object: "whatsapp_business_account", entry });
  const signature = `sha256=${createHmac("sha256", APP_SECRET).update(body).digest("hex")}`;
  return { body, headers: { "content-type": "application/json", "x-hub-signature-256": signature } };
}

async function deliverAll(url: string, webhooks: readonly Signed[]): Promise<number> {
  const post = httpPoster(url);
  const deliver = (batch: readonly Signed[]): Promise<number> =>
    rateOf(batch.length, IN_FLIGHT, async (index) => {
      const { headers, body } = batch[index] as Signed;
      const { status } = await post("/webhook/meta", headers, body);
      if (status !== 200) throw new Error(`A webhook was answered with ${status}`);
    });
  await deliver(webhooks.slice(0, WARM_UP));
  return deliver(webhooks.slice(WARM_UP));
}
