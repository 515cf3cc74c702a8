import { once } from "node:events";
import { createServer } from "node:http";
import { connect as connectTcp } from "node:net";
import { ClientCredentialsProvider } from "@modelcontextprotocol/sdk/client/auth-extensions.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import Provider from "oidc-provider";
import { expect, onTestFinished, test } from "vitest";
import { listForwards } from "../../../src/events/forwards.js";
import { checkSignIn } from "../../../src/operations/doctor/sign-in-checks.js";
import { listAudit } from "../../../src/store/audit.js";
import { DAY, isoTime, MINUTE, SECOND } from "../../../src/utils/clock.js";
import { eventsClient, startCallback } from "../../events/client.js";
import { ticking } from "../../events/receiver.js";
import { OPEN } from "../../support/harness.js";
import { connectOver, openRequest, postMcp, startServer } from "../../support/http.js";
import { freePort } from "../../support/ports.js";

const SCOPES = ["read", "send", "admin", "agent", "profile", "numbers:9"];
const PING = { method: "ping" };

/** A real issuer on loopback, and a server that trusts it. */
async function start(env = {}) {
  const { privateKey } = await generateKeyPair("ES256", { extractable: true });
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const stopIssuer = () => listener.close().closeAllConnections();
  onTestFinished(stopIssuer);
  const issuer = `http://127.0.0.1:${listener.address().port}`;
  const client = { client_id: "hosted", client_secret: "hosted-secret" };
  const provider = new Provider(issuer, {
    clients: [{ ...client, grant_types: ["client_credentials"], redirect_uris: [], response_types: [] }],
    clientDefaults: { id_token_signed_response_alg: "ES256" },
    jwks: { keys: [{ ...(await exportJWK(privateKey)), kid: "one" }] },
    // These tokens need no storage.
    adapter: class {
      async find() {}
      async upsert() {}
    },
    ttl: { ClientCredentials: 600 },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      resourceIndicators: {
        enabled: true,
        getResourceServerInfo: () => ({
          scope: SCOPES.join(" "),
          accessTokenFormat: "jwt",
          jwt: { sign: { alg: "ES256" } },
        }),
      },
    },
  });
  listener.on("request", provider.callback());

  const port = await freePort();
  const oauth = { WHATSAPP_MCP_OAUTH_ISSUER: issuer, WHATSAPP_MCP_PUBLIC_URL: `http://127.0.0.1:${port}` };
  const server = await startServer({ port, env: { ...oauth, ...env } });
  const audience = `${server.url}/mcp`;
  const token = async (scope, resource = audience) => {
    const body = new URLSearchParams({ grant_type: "client_credentials", scope, resource });
    const headers = { Authorization: `Basic ${btoa(`${client.client_id}:${client.client_secret}`)}` };
    return (await (await fetch(`${issuer}/token`, { method: "POST", headers, body })).json()).access_token;
  };
  const claims = {
    iss: issuer,
    aud: audience,
    sub: "someone",
    scope: "read",
    exp: Math.floor(Date.now() / 1000) + 600,
  };
  const forge = (changes, key = privateKey, kid = "one") =>
    new SignJWT({ ...claims, ...changes }).setProtectedHeader({ alg: "ES256", kid }).sign(key);
  const tools = async (key) =>
    (await postMcp(server.url, key, { method: "tools/list" })).body.result.tools.map(({ name }) => name);
  return { ...server, issuer, token, forge, claims, tools, stopIssuer };
}

test("a client finds the issuer from a 401, gets a token and sends, as one caller whatever its token", async () => {
  const { url, issuer, token, connect, services } = await start();
  const refusal = await postMcp(url, undefined, PING);
  const [, metadataUrl] = /resource_metadata="([^"]+)"/.exec(refusal.headers["www-authenticate"]);
  for (const at of [metadataUrl, `${metadataUrl}/mcp`]) {
    expect(await (await openRequest(at)).json()).toMatchObject({
      resource: `${url}/mcp`,
      authorization_servers: [issuer],
    });
  }

  const authProvider = new ClientCredentialsProvider({
    expectedIssuer: issuer,
    clientId: "hosted",
    clientSecret: "hosted-secret",
    scope: "read send",
  });
  const agent = await connectOver(new StreamableHTTPClientTransport(new URL(`${url}/mcp`), { authProvider }));
  const message = { to: OPEN, body: "Hello", idempotencyKey: "one" };
  await agent.call("send_message", message);
  const later = await connect({ key: await token("send"), line: "2026" });
  expect(await later.call("send_message", message)).toMatchObject({ duplicate: true });
  expect(await listAudit(services.db, { actor: "oauth:hosted:hosted" }, 5)).toHaveLength(2);
  expect(await (await connect()).client.ping()).toEqual({});
});

test("an event subscription ends with its token, unless a later token refreshes it", async () => {
  const { url, forge, claims, clock, sandbox, services } = await start({ WHATSAPP_MCP_PRIVATE_CALLBACKS: "true" });
  const [lapsing, refreshed] = [await startCallback(), await startCallback()];
  const subscribe = async (exp, { delivery }) => {
    const { request } = await eventsClient(url, await forge({ exp }));
    return request("subscribe", { name: "message.received", delivery, ttlMs: DAY });
  };
  const texts = (callback) => callback.events().map(({ data }) => data.text);
  expect((await subscribe(claims.exp, lapsing)).refreshBefore).toBe(isoTime(claims.exp * SECOND));
  const { id } = await subscribe(claims.exp, refreshed);
  const laterExp = claims.exp + 3600;
  expect(await subscribe(laterExp, refreshed)).toMatchObject({ id, refreshBefore: isoTime(laterExp * SECOND) });
  await sandbox.customer(OPEN).say("In time");
  await ticking(clock, () => [texts(lapsing), texts(refreshed)]).toEqual([["In time"], ["In time"]]);

  clock.advance(claims.exp * SECOND - clock.now());
  await sandbox.customer(OPEN).say("Too late");
  await ticking(clock, () => texts(refreshed)).toEqual(["In time", "Too late"]);
  await ticking(clock, () => listForwards(services)).toMatchObject([{ id }]);
  expect(texts(lapsing)).toEqual(["In time"]);
});

test("issuer, audience, expiry and signature are all checked", async () => {
  const { url, token, forge, claims } = await start();
  expect((await postMcp(url, await forge({}), PING)).status).toBe(200);
  const wrong = [
    await token("read", "https://other.example/mcp"),
    await forge({ iss: "https://other.example" }),
    await forge({ exp: claims.exp - 601 }),
    await forge({ exp: undefined }),
    await forge({ sub: undefined }),
    await forge({ nbf: claims.exp }),
    await forge({}, (await generateKeyPair("ES256")).privateKey),
    await new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).sign(new Uint8Array(32)),
    new UnsecuredJWT(claims).encode(),
    "opaque",
  ];
  for (const key of wrong) {
    expect(await postMcp(url, key, PING)).toMatchObject({
      status: 401,
      headers: { "www-authenticate": expect.stringContaining('error="invalid_token"') },
      body: { error: { code: "invalid_token" } },
    });
  }
});

test("a token with no scope of ours gets nothing", async () => {
  const { url, token, tools } = await start();
  expect(await tools(await token("read"))).not.toContain("send_message");
  for (const scope of ["profile", "numbers:9"]) {
    const { status, headers } = await postMcp(url, await token(scope), PING);
    expect([status, headers["www-authenticate"]]).toEqual([403, expect.stringContaining("insufficient_scope")]);
  }
});

test("with a scope map only the map grants, and a number still narrows", async () => {
  const { url, token, tools, connect } = await start({ WHATSAPP_MCP_OAUTH_SCOPE_MAP: "agent=read send" });
  expect(await tools(await token("agent"))).toContain("send_message");
  expect((await postMcp(url, await token("admin"), PING)).status).toBe(403);
  const elsewhere = await connect({ key: await token("agent numbers:9") });
  expect(await elsewhere.fail("send_message", { to: OPEN, body: "Hello" })).toMatchObject({
    code: "resource_not_found",
  });
});

test("a stream ends with its token", async () => {
  const { url, token, clock } = await start();
  const key = await token("read");
  const { headers } = await postMcp(url, key, { method: "initialize", params: { protocolVersion: "2025-11-25" } });
  const stream = await openRequest(`${url}/mcp`, { key, headers: { "Mcp-Session-Id": headers["mcp-session-id"] } });
  expect(stream.status).toBe(200);
  clock.advance(11 * MINUTE);
  await stream.text();
  expect((await postMcp(url, key, PING)).body.error.message).toContain("expired");
});

test("an issuer that is away is a 503, and keys still work", async () => {
  const { url, token, stopIssuer, makeKey } = await start();
  const key = await token("read");
  stopIssuer();
  expect(await postMcp(url, key, PING)).toMatchObject({ status: 503, headers: { "retry-after": "5" } });
  expect((await postMcp(url, (await makeKey()).key, PING)).status).toBe(200);
});

test("clients are told only of the scopes that do not grant admin", async () => {
  const issuer = { WHATSAPP_MCP_OAUTH_ISSUER: "http://127.0.0.1:1", WHATSAPP_MCP_OAUTH_AUDIENCE: "whatsapp" };
  for (const [map, told] of [
    ["", ["read", "send"]],
    ["agent=read send,ops=admin,viewer=read", ["agent", "viewer"]],
    ["ops=admin", ["ops"]],
  ]) {
    const { url } = await startServer({ env: { ...issuer, WHATSAPP_MCP_OAUTH_SCOPE_MAP: map } });
    expect((await postMcp(url, undefined, PING)).headers["www-authenticate"]).toContain(`scope="${told.join(" ")}"`);
    const metadata = await (await openRequest(`${url}/.well-known/oauth-protected-resource`)).json();
    expect(metadata.scopes_supported).toEqual(told);
  }
});

test("only the listed subjects are let in", async () => {
  const { url, forge } = await start({ WHATSAPP_MCP_OAUTH_SUBJECTS: "someone,auth0|Ana" });
  expect((await postMcp(url, await forge({ sub: "auth0|Ana" }), PING)).status).toBe(200);
  expect(await postMcp(url, await forge({ sub: "auth0|ana" }), PING)).toMatchObject({
    status: 403,
    body: { error: { nextStep: expect.stringContaining("WHATSAPP_MCP_OAUTH_SUBJECTS") } },
  });
});

test("while the issuer is away its keys go on working for a day, whatever other tokens come", async () => {
  const { url, forge, claims, stopIssuer, clock } = await start();
  const lasting = { exp: claims.exp + (2 * DAY) / 1000 };
  const [good, unknown] = [await forge(lasting), await forge(lasting, undefined, "two")];
  const statuses = async () => [(await postMcp(url, unknown, PING)).status, (await postMcp(url, good, PING)).status];
  expect(await statuses()).toEqual([401, 200]);
  stopIssuer();
  for (const [wait, expected] of [
    [MINUTE, [503, 200]],
    [20 * MINUTE, [503, 200]],
    [DAY, [503, 503]],
  ]) {
    clock.advance(wait);
    expect(await statuses()).toEqual(expected);
  }
});

test("the issuer is reached through the proxy that the environment names", async () => {
  const tunnels = [];
  const allowed = new Set();
  const proxy = createServer().on("connect", (request, socket) => {
    tunnels.push(request.url);
    if (!allowed.has(request.url)) return socket.destroy();
    const onward = connectTcp(Number(request.url.split(":")[1]), "127.0.0.1", () => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      socket.pipe(onward).pipe(socket);
    });
    for (const end of [socket, onward]) end.on("error", () => {});
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void proxy.close());
  const { url, issuer, token } = await start({ HTTP_PROXY: `http://127.0.0.1:${proxy.address().port}` });
  allowed.add(new URL(issuer).host);
  expect((await postMcp(url, await token("read"), PING)).status).toBe(200);
  expect(new Set(tunnels)).toEqual(allowed);
});

test("doctor names an issuer that differs by a slash or is away, and a public URL that ends in /mcp", async () => {
  const { services, issuer, stopIssuer } = await start();
  const { settings } = services;
  const check = (oauth, more = {}) =>
    checkSignIn({ ...services, settings: { ...settings, ...more, oauth: { ...settings.oauth, ...oauth } } }, false);
  expect(await check({})).toMatchObject([{ status: "ok", summary: `${issuer} has 1 signing key.` }]);
  for (const jwksUrl of [undefined, `${issuer}/jwks`]) {
    expect(await check({ issuer: `${issuer}/`, jwksUrl })).toMatchObject([
      {
        status: "fail",
        summary: expect.stringContaining("trailing slash"),
        fix: `Set WHATSAPP_MCP_OAUTH_ISSUER=${issuer}`,
      },
    ]);
  }
  expect((await check({}, { publicUrl: "https://a.example/mcp" }))[0]).toMatchObject({
    status: "warn",
    fix: expect.stringMatching(/PUBLIC_URL=https:\/\/a.example$/),
  });
  stopIssuer();
  expect(await check({})).toMatchObject([{ status: "fail", summary: expect.stringContaining("cannot be reached") }]);
});
