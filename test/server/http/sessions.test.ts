import { describe, expect, test } from "vitest";
import { DAY, HOUR, MINUTE, SECOND } from "../../../src/utils/clock.js";
import { OPEN } from "../../support/harness.js";
import { openRequest, postMcp, startServer } from "../../support/http.js";

const INITIALIZE = { method: "initialize", params: { protocolVersion: "2025-11-25", capabilities: {} } };
const THREAD = `whatsapp://conversations/${encodeURIComponent(OPEN)}`;

async function begin(url, key) {
  const headers = { "Mcp-Session-Id": (await postMcp(url, key, INITIALIZE)).headers["mcp-session-id"] };
  return {
    headers,
    post: (message, at = url) => postMcp(at, key, message, headers),
    status: async (at = url, as = key) => (await postMcp(at, as, { method: "ping" }, headers)).status,
    open: (method = "GET") => openRequest(`${url}/mcp`, { method, key, headers }),
  };
}

describe("sessions of the 2025 revisions", () => {
  test("work on a process that has never seen them, for their own key only, until deleted", async () => {
    const first = await startServer();
    const [second, third] = [await startServer({ world: first.world }), await startServer({ world: first.world })];
    const session = await begin(first.url, (await first.makeKey()).key);
    const { key: other } = await first.makeKey();
    expect([await session.status(first.url, other), await session.status(second.url, other)]).toEqual([404, 404]);
    expect(await session.status(second.url)).toBe(200);
    expect((await session.open("DELETE")).status).toBe(200);
    expect([await session.status(), await session.status(third.url)]).toEqual([404, 404]);
  });

  test("past the cap the longest idle one ends, never one that is listening or another key's", async () => {
    const { url, makeKey } = await startServer({ limits: { sessionsPerClient: 2 } });
    const { key } = await makeKey();
    const [foreign, listening, idle] = [
      await begin(url, (await makeKey()).key),
      await begin(url, key),
      await begin(url, key),
    ];
    await listening.open();
    const newest = await begin(url, key);
    expect(await Promise.all([foreign, listening, idle, newest].map((one) => one.status()))).toEqual([
      200, 200, 404, 200,
    ]);
    await newest.open();
    expect((await postMcp(url, key, INITIALIZE)).status).toBe(503);
  });

  test("an idle one that holds subscriptions ends, and every one ends with its life", async () => {
    const { url, makeKey, clock, services } = await startServer();
    const { key } = await makeKey();
    const [plain, watching] = [await begin(url, key), await begin(url, key)];
    await watching.post({ method: "resources/subscribe", params: { uri: THREAD } });
    clock.advance(HOUR + MINUTE);
    await expect
      .poll(() => services.db.all("SELECT 1 FROM counters WHERE name LIKE 'session-ended:%'"))
      .toHaveLength(1);
    expect([await plain.status(), await watching.status()]).toEqual([200, 404]);
    clock.advance(30 * DAY);
    expect(await plain.status()).toBe(404);
  });

  test("a stream gets the updates that it missed, is kept alive, and is capped", async () => {
    const { url, makeKey, sandbox, clock } = await startServer({ limits: { streamsPerClient: 1 } });
    const { key } = await makeKey();
    const session = await begin(url, key);
    await session.post({ method: "resources/subscribe", params: { uri: THREAD } });
    await sandbox.customer(OPEN).say("Hello");
    await sandbox.settled();
    const stream = await session.open();
    await expect.poll(stream.received).toContain(THREAD);
    clock.advance(20 * SECOND);
    await expect.poll(stream.received).toContain(": waiting");
    expect(await (await begin(url, key)).open()).toMatchObject({ status: 429, headers: { "x-ratelimit-limit": "1" } });
  });

  test("a batch is answered as one, and a plain call as JSON", async () => {
    const { url, makeKey } = await startServer();
    const session = await begin(url, (await makeKey()).key);
    const batch = [{ id: 1, method: "ping" }, { method: "notifications/initialized" }, { id: "b", method: "nothing" }];
    const { body } = await session.post(JSON.stringify(batch.map((message) => ({ jsonrpc: "2.0", ...message }))));
    expect(body).toMatchObject([
      { id: 1, result: {} },
      { id: "b", error: { code: -32601 } },
    ]);
  });
});

describe("approval by elicitation", () => {
  const env = { WHATSAPP_MCP_APPROVAL: "all" };

  test.each(["1.x", "2026"])("the %s client's answer may reach another replica", async (line) => {
    const first = await startServer({ env });
    const second = await startServer({ world: first.world });
    const route = (url, init) => fetch(/"accept"/.test(init?.body) ? `${second.url}/mcp` : url, init);
    const agent = await first.connect({ line, fetch: route, elicit: () => ({ action: "accept" }) });
    expect((await agent.call("send_message", { to: OPEN, body: "Hello", waitSeconds: 0 })).status).toBe("accepted");
    expect(first.sends()).toHaveLength(1);
  });

  test.each(["1.x", "2026"])("a %s client that cannot ask leaves it to the operator", async (line) => {
    const server = await startServer({ env });
    const sent = await (await server.connect({ line })).call("send_message", { to: OPEN, body: "Hello" });
    expect([sent.status, server.sends()]).toEqual(["awaiting_approval", []]);
  });

  test("on 2026-07-28 an answer counts only for the message and the caller that it was asked of, once", async () => {
    const { url, makeKey, sends } = await startServer({ env });
    const { key } = await makeKey();
    const _meta = {
      "io.modelcontextprotocol/protocolVersion": "2026-07-28",
      "io.modelcontextprotocol/clientCapabilities": { elicitation: {} },
    };
    const headers = { "MCP-Protocol-Version": "2026-07-28", "Mcp-Method": "tools/call", "Mcp-Name": "send_message" };
    const inputResponses = { approval: { action: "accept" } };
    const send = async (body, requestState, as = key) => {
      const params = { name: "send_message", arguments: { to: OPEN, body }, inputResponses, requestState, _meta };
      return (await postMcp(url, as, { method: "tools/call", params }, headers)).body;
    };

    const { resultType, requestState } = (await send("Shown")).result;
    expect(resultType).toBe("input_required");
    expect((await send("Swapped", requestState)).result.resultType).toBe("input_required");
    expect((await send("Shown", `x${requestState}`)).error.code).toBe(-32602);
    expect((await send("Shown", requestState, (await makeKey()).key)).error.code).toBe(-32602);
    expect(sends()).toEqual([]);
    await send("Shown", requestState);
    expect((await send("Shown", requestState)).result.structuredContent.duplicate).toBe(true);
    expect(sends().map(({ body }) => body.text.body)).toEqual(["Shown"]);
  });
});
