import { describe, expect, test } from "vitest";
import { listAudit } from "../../../src/store/audit.js";
import { MINUTE } from "../../../src/utils/clock.js";
import { OPEN } from "../../support/harness.js";
import { openRequest, postMcp, startServer } from "../../support/http.js";

const PING = { method: "ping" };
const WRONG_KEY = `wamcp_${"x".repeat(43)}`;

test("every refusal has the envelope, with the request id of its header", async () => {
  const { url, makeKey } = await startServer();
  const { key } = await makeKey();
  const json = { "Content-Type": "application/json" };
  const cases = [
    ["/mcp", { method: "POST" }, 401, "missing_api_key"],
    [`/mcp?key=${key}`, { method: "POST" }, 401, "missing_api_key"],
    ["/mcp", { method: "POST", key: WRONG_KEY }, 401, "invalid_api_key"],
    ["/mcp", { key, headers: { Host: "other.example" } }, 403, "host_not_allowed"],
    ["/mcp", { key, headers: { Origin: "https://other.example" } }, 403, "origin_not_allowed"],
    ["/mcp", { key, headers: { Origin: "null" } }, 403, "origin_not_allowed"],
    ["/nowhere", {}, 404, "resource_not_found"],
    ["/.well-known/oauth-protected-resource", {}, 404, "resource_not_found"],
    ["/mcp", { key, headers: { "Mcp-Session-Id": "made-up" } }, 404, "session_not_found"],
    ["/mcp", { method: "PUT", key }, 405, "method_not_allowed"],
    ["/mcp", { key }, 405, "method_not_allowed"],
    ["/mcp", { method: "POST", key, headers: { ...json, "Content-Length": 30_000_000 } }, 413, "payload_too_large"],
    ["/mcp", { method: "POST", key, body: "{}" }, 415, "invalid_request"],
    ["/mcp", { method: "POST", key, headers: json, body: "{" }, 400, "invalid_json"],
    ["/mcp", { headers: { Cookie: "x".repeat(17_000) } }, 431, "invalid_request"],
  ];
  for (const [path, options, status, code] of cases) {
    const answer = await openRequest(url + path, options);
    const { error } = await answer.json();
    expect([answer.status, error.code]).toEqual([status, code]);
    expect(error).toMatchObject({ requestId: answer.headers["x-request-id"], nextStep: expect.any(String) });
    expect("www-authenticate" in answer.headers).toBe(status === 401);
    expect("allow" in answer.headers).toBe(status === 405);
  }
});

test("a call's request id is in its header, its error and its audit row", async () => {
  const { url, makeKey, services } = await startServer();
  const { id, key } = await makeKey({ scopes: ["read"] });
  const params = { name: "send_message", arguments: { to: OPEN, body: "Hello" } };
  const { headers, body } = await postMcp(url, key, { method: "tools/call", params });
  const requestId = headers["x-request-id"];
  expect(JSON.parse(body.result.content[0].text).error).toMatchObject({ code: "forbidden", requestId });
  expect(await listAudit(services.db, { requestId }, 5)).toMatchObject([{ actor: id, outcome: "refused" }]);
});

test("readiness follows the store and shutdown, and health neither", async () => {
  const { url, app, services, makeKey } = await startServer();
  const { key } = await makeKey();
  const statuses = () =>
    Promise.all(["/healthz", "/readyz"].map(async (path) => (await openRequest(url + path)).status));
  expect(await statuses()).toEqual([200, 200]);
  const { get } = services.db;
  services.db.get = () => Promise.reject(new Error("away"));
  expect(await statuses()).toEqual([200, 503]);
  services.db.get = get;
  await app.drain();
  expect(await statuses()).toEqual([200, 503]);
  expect(await postMcp(url, key, PING)).toMatchObject({ status: 503, headers: { "retry-after": "1" } });
});

describe("limits", () => {
  test("a key's requests are counted across replicas, and other keys go on", async () => {
    const first = await startServer();
    const second = await startServer({ world: first.world });
    const { key } = await first.makeKey({ requestsPerMinute: 2 });
    expect((await postMcp(first.url, key, PING)).headers).toMatchObject({ "x-ratelimit-remaining": "1" });
    await postMcp(second.url, key, PING);
    const { status, headers, body } = await postMcp(first.url, key, PING);
    expect(status).toBe(429);
    expect(headers).toMatchObject({ "x-ratelimit-limit": "2", "x-ratelimit-remaining": "0" });
    expect(Number(headers["retry-after"])).toBe(body.error.retryAfterSeconds);
    expect(headers["x-ratelimit-reset"] * 1000).toBeGreaterThan(first.clock.now());
    expect((await postMcp(first.url, (await first.makeKey()).key, PING)).status).toBe(200);
    first.clock.advance(MINUTE);
    expect((await postMcp(first.url, key, PING)).status).toBe(200);
  });

  test("failed sign-ins lock out neither keys, webhooks nor discovery, and cannot fill the audit log", async () => {
    const server = await startServer({ limits: { failedSignInsPerMinute: 2 } });
    const statuses = [];
    for (let n = 0; n < 40; n++) {
      statuses.push((await postMcp(server.url, WRONG_KEY, PING, { "X-Forwarded-For": `192.0.2.${n}` })).status);
    }
    expect(statuses).toEqual([401, 401, ...Array(38).fill(429)]);
    expect(await listAudit(server.services.db, { actor: "anonymous" }, 100)).toHaveLength(32);
    expect((await postMcp(server.url, undefined, PING)).status).toBe(401);
    const agent = await server.connect();
    await server.sandbox.customer(OPEN).say("Still here");
    await server.sandbox.settled();
    expect((await agent.call("get_messages")).messages).toMatchObject([{ text: "Still here" }]);
    expect(server.logs.join("")).not.toContain(WRONG_KEY);
  });

  test("behind a trusted proxy each client has its own count, and cannot choose its address", async () => {
    const env = { WHATSAPP_MCP_TRUSTED_PROXIES: "127.0.0.0/8" };
    const { url } = await startServer({ env, limits: { failedSignInsPerMinute: 1 } });
    const from = async (hops) => (await postMcp(url, WRONG_KEY, PING, { "X-Forwarded-For": hops })).status;
    expect([await from("192.0.2.1"), await from("192.0.2.2"), await from("192.0.2.9, 192.0.2.1")]).toEqual([
      401, 401, 429,
    ]);
  });
});

describe("hosts and origins", () => {
  const env = {
    WHATSAPP_MCP_PUBLIC_URL: "https://mcp.example.com",
    WHATSAPP_MCP_ALLOWED_HOSTS: "inner.example:8080",
    WHATSAPP_MCP_ALLOWED_ORIGINS: "https://app.example.com",
  };

  test("only configured names are served, but Meta and probes may use any", async () => {
    const { url, makeKey, services } = await startServer({ env });
    const { key } = await makeKey();
    const status = async (headers) => (await postMcp(url, key, PING, headers)).status;
    for (const Host of ["MCP.example.com", "inner.example:8080", "localhost:1"])
      expect(await status({ Host })).toBe(200);
    for (const Host of ["mcp.example.com.other.example", "inner.example:1", "localhost@other.example", "192.0.2.1"]) {
      expect(await status({ Host })).toBe(403);
    }
    expect(await status({ Host: "other.example", "X-Forwarded-Host": "mcp.example.com" })).toBe(403);
    const handshake = `/webhook/meta?hub.mode=subscribe&hub.challenge=7&hub.verify_token=${services.settings.verifyToken.current()}`;
    for (const path of ["/healthz", handshake]) {
      expect((await openRequest(url + path, { headers: { Host: "other.example" } })).status).toBe(200);
    }
  });

  test("an allowed page gets its preflight, and can read the session id", async () => {
    const { url } = await startServer({ env });
    const answer = await openRequest(`${url}/mcp`, {
      method: "OPTIONS",
      headers: { Origin: "https://app.example.com" },
    });
    expect(answer).toMatchObject({
      status: 204,
      headers: { "access-control-allow-origin": "https://app.example.com" },
    });
    expect(answer.headers["access-control-expose-headers"]).toContain("Mcp-Session-Id");
  });
});
