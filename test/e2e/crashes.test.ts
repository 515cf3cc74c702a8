import { once } from "node:events";
import { request } from "node:http";
import { describe, expect, it, onTestFinished } from "vitest";
import { storeFile } from "../../src/store/open.js";
import { openSqlite } from "../../src/utils/sqlite.js";
import { connectStdio } from "../support/command.js";
import { OPEN, startProduct, startWorld } from "../support/harness.js";
import { freePort } from "../support/ports.js";
import { deliver, inbound, postSigned, signature, webhook } from "../support/webhooks.js";

const send = { to: OPEN, body: "Your order is ready", idempotencyKey: "order-1042" };

/** The built command in a process that is about to be killed, and the means to stop it at each step. */
async function doomedProcess(env = {}) {
  const world = await startWorld({ WHATSAPP_MCP_DATABASE_URL: "", WHATSAPP_MCP_CALLS_PER_MINUTE: "0", ...env });
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/webhook/meta`;
  const doomed = await connectStdio({ ...world.env, WHATSAPP_MCP_WEBHOOK_PORT: String(port) });
  world.sandbox.setWebhookUrl(url);
  const store = openSqlite(storeFile(world.dataDir));
  store.exec("PRAGMA busy_timeout = 5000");
  onTestFinished(() => store.close());
  let locked = false;
  return {
    ...world,
    ...doomed,
    url,
    start: (args = send) => void doomed.raw("send_message", args).catch(() => {}),
    stored: () =>
      store.prepare("SELECT status FROM messages WHERE idempotency_key = ?").all(send.idempotencyKey)[0]?.status,
    lockStore() {
      store.exec("BEGIN IMMEDIATE");
      locked = true;
    },
    async killAndRestart() {
      await doomed.kill();
      if (locked) store.exec("ROLLBACK");
      // Long enough for the dead process's request to be over.
      world.clock.advance(60_000);
      return startProduct({ world, upkeep: true });
    },
  };
}

describe("a process killed during a send", () => {
  it("before its intent is committed has sent nothing, and the retry sends once", async () => {
    const doomed = await doomedProcess();
    doomed.lockStore();
    doomed.start();
    await doomed.client.ping();
    const { call } = await doomed.killAndRestart();
    expect(doomed.sends()).toEqual([]);
    expect((await call("send_message", send)).duplicate).toBeUndefined();
    expect(doomed.sends()).toHaveLength(1);
  });

  it.each([
    [
      "between its intent and its request",
      0,
      async ({ start, stored }) => {
        for (const n of [1, 2, 3, 4, 5, 6]) start({ to: OPEN, body: `Ahead in the queue ${n}` });
        start();
        await expect.poll(stored).toBe("sending");
      },
    ],
    [
      "while Meta sits on its request",
      1,
      async ({ start, sandbox, sends }) => {
        sandbox.failNext({ hang: true });
        start();
        await expect.poll(() => sends().length).toBe(1);
      },
    ],
  ])("%s leaves it unknown, and never sends it again", async (_step, requests, reach) => {
    const doomed = await doomedProcess({ WHATSAPP_MCP_SENDS_PER_SECOND: "1" });
    await reach(doomed);
    const { call, fail } = await doomed.killAndRestart();
    const error = await fail("send_message", send);
    expect(error.code).toBe("send_outcome_unknown");
    await expect.poll(async () => (await call("get_message", { id: error.details.id })).error?.code).toBe(error.code);
    expect(doomed.sends().filter(({ body }) => body.text.body === send.body)).toHaveLength(requests);
  });

  it.each([
    [
      "after Meta accepted it, before the response",
      async ({ start, sandbox }) => {
        sandbox.onAccepted(() => new Promise(() => {}));
        start();
        await expect.poll(() => sandbox.accepted().length).toBe(1);
      },
    ],
    [
      "after the response, before the outcome is committed",
      async ({ call, sandbox, lockStore, stored }) => {
        sandbox.onAccepted(lockStore);
        await call("send_message", { ...send, waitSeconds: 0 });
        expect(stored()).toBe("sending");
      },
    ],
    [
      "while it waits for the verdict",
      async ({ start, stored }) => {
        start({ ...send, waitSeconds: 30 });
        await expect.poll(stored).toBe("accepted");
      },
    ],
    [
      "right after its answer",
      async ({ call, stored }) => {
        await call("send_message", { ...send, waitSeconds: 0 });
        expect(stored()).toBe("accepted");
      },
    ],
  ])("%s is settled by the webhook, and the retry is a duplicate", async (_step, reach) => {
    const doomed = await doomedProcess();
    doomed.sandbox.holdWebhooks();
    await reach(doomed);
    const { call, sandbox } = await doomed.killAndRestart();
    await sandbox.releaseWebhooks();
    await sandbox.settled();
    const { wamid } = sandbox.accepted()[0];
    expect(await call("send_message", send)).toMatchObject({ wamid, status: "delivered", duplicate: true });
    expect(doomed.sends()).toHaveLength(1);
  });
});

describe("a process killed during a webhook", () => {
  const bodyOf = (n) => JSON.stringify(webhook({ messages: [inbound(`wamid.${n}`, "12025550101", `Text ${n}`)] }));

  it.each(["while reading it", "before committing it"])(
    "%s has not acknowledged it, and stores the retry",
    async (step) => {
      const doomed = await doomedProcess();
      const body = bodyOf(1);
      doomed.lockStore();
      const headers = { "x-hub-signature-256": signature(body), "content-length": body.length };
      const posting = request(doomed.url, { method: "POST", headers });
      const answered = once(posting, "response").then(Boolean, () => false);
      await new Promise((resolve) => posting.write(step === "while reading it" ? body.slice(0, 20) : body, resolve));
      await doomed.client.ping();
      const { call, webhookUrl } = await doomed.killAndRestart();
      expect(await answered).toBe(false);
      await deliver(webhookUrl, body);
      expect((await call("get_messages")).messages).toMatchObject([{ text: "Text 1" }]);
    },
  );

  it("in the middle of many has stored each that it acknowledged", async () => {
    const doomed = await doomedProcess();
    const acknowledged = [];
    let restarting;
    const post = async (n) => {
      if ((await postSigned(doomed.url, bodyOf(n))).status === 200) acknowledged.push(`wamid.${n}`);
      if (acknowledged.length >= 20) restarting ??= doomed.killAndRestart();
    };
    await Promise.allSettled(Array.from({ length: 100 }, (_, n) => post(n)));
    const { call } = await restarting;
    const stored = (await call("get_messages", { limit: 100 })).messages.map(({ wamid }) => wamid);
    expect(stored).toEqual(expect.arrayContaining(acknowledged));
  });
});
