import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import type { Duplex } from "node:stream";
import { inspect } from "node:util";
import { describe, expect, it, onTestFinished } from "vitest";
import { MAX_RESPONSE_BYTES } from "../../src/graph/text-exchange.js";
import { rateLimitOf, toErrorBody } from "../../src/utils/errors/envelope.js";
import { isFailure } from "../../src/utils/errors/failures.js";
import {
  hadNoEffect,
  InvalidAccessTokenError,
  NetworkError,
  RequestValidationError,
  SerializationError,
} from "../../src/utils/meta-errors.js";
import { clientFor, fixedSecret, listen, rejection, reply, serve, TOKEN } from "./loopback-graph.js";

const send = { method: "POST", path: ["1", "messages"], json: { text: "café" } } as const;
const read = { method: "GET", path: ["1"] } as const;

describe("requests", () => {
  it("sends the token, proof, query and JSON, and takes a 2xx with an error key as a success", async () => {
    const meta = await serve((response) => reply(response, 206, { error: { code: 131201 } }));
    const client = clientFor(`${meta.url}/gateway/`, { appSecret: fixedSecret("app-secret") });
    const answer = await client.request({ ...send, query: { name: "a&b=c", absent: undefined } });

    const proof = createHmac("sha256", "app-secret").update(TOKEN).digest("hex");
    expect(answer).toEqual({ error: { code: 131201 } });
    expect(meta.requests[0].url).toBe(`/gateway/v25.0/1/messages?name=a%26b%3Dc&appsecret_proof=${proof}`);
    expect(meta.requests[0].headers.authorization).toBe(`Bearer ${TOKEN}`);
    expect(JSON.parse(String(meta.requests[0].body))).toEqual(send.json);
  });

  it("refuses an unsafe path, header or token before anything is sent", async () => {
    const meta = await serve((response) => reply(response, 200, {}));
    const client = clientFor(meta.url);
    for (const change of [
      { path: ["..", "me"] },
      { headers: { a: "1\r\nb: 2" } },
      { headers: { Host: "x" } },
      { token: "a\nb" },
    ]) {
      const error = await rejection(client.request({ ...send, ...change }));
      expect(error).toBeInstanceOf(RequestValidationError);
      expect(hadNoEffect(error)).toBe(true);
    }
    expect(meta.requests).toEqual([]);
  });

  it.each(["<html>", "", "null"])("does not trust or repeat a write answered 200 with %j", async (body) => {
    const meta = await serve((response) => response.end(body));
    const error = await rejection(clientFor(meta.url).request(send));
    expect(error).toBeInstanceOf(SerializationError);
    expect([hadNoEffect(error), toErrorBody(error).retry, meta.requests.length]).toEqual([false, "no", 1]);
  });

  it("stops reading an answer that is over the cap, declared or not", async () => {
    const meta = await serve((response, _seen, count) => {
      if (count === 1) response.writeHead(200, { "content-length": MAX_RESPONSE_BYTES + 1 }).write("{");
      else response.write(Buffer.alloc(MAX_RESPONSE_BYTES + 1));
    });
    const client = clientFor(meta.url);
    expect(isFailure(await rejection(client.request(read)), "response_too_large")).toBe(true);
    expect(isFailure(await rejection(client.request(read)), "response_too_large")).toBe(true);
  });

  it("scrubs a token that Meta echoes", async () => {
    const meta = await serve((response) => reply(response, 401, { error: { code: 190, message: `Bad: ${TOKEN}` } }));
    const error = await rejection(clientFor(meta.url).request(send));
    expect(error).toBeInstanceOf(InvalidAccessTokenError);
    expect(error.details).toBe("Bad: [redacted]");
    expect(inspect(error, { depth: null, showHidden: true })).not.toContain(TOKEN);
    expect(meta.requests).toHaveLength(1);
  });

  it("reads the token again on 190, for every request that was under way", async () => {
    let token = TOKEN;
    const reload = () => {
      const changed = token === TOKEN;
      token = "second-test-token";
      return changed;
    };
    const meta = await serve((response, { headers }) =>
      headers.authorization?.includes(TOKEN)
        ? reply(response, 401, { error: { code: 190 } })
        : reply(response, 200, { ok: 1 }),
    );
    const client = clientFor(meta.url, { accessToken: { current: () => token, reload } });
    expect(await Promise.all([client.request(send), client.request(send)])).toEqual([{ ok: 1 }, { ok: 1 }]);
    expect(meta.requests).toHaveLength(4);
  });

  it("finishes a send under way when closed, and refuses the next", async () => {
    const meta = await serve((response) => reply(response, 200, { ok: 1 }));
    const client = clientFor(meta.url);
    const sending = client.request(send);
    await client.close();
    expect(await sending).toEqual({ ok: 1 });
    expect(hadNoEffect(await rejection(client.request(send)))).toBe(true);
    expect(meta.requests).toHaveLength(1);
  });
});

describe("retries", () => {
  it("tries a read three times, with growing waits", async () => {
    const meta = await serve((response, _seen, count) => (count === 1 ? response.destroy() : reply(response, 503, {})));
    const client = clientFor(meta.url);
    expect((await rejection(client.request(read))).status).toBe(503);
    expect(meta.requests).toHaveLength(3);
    expect(client.sleeps).toHaveLength(2);
    expect(client.sleeps[1]).toBeGreaterThanOrEqual(client.sleeps[0]);
  });

  it("leaves a rate limit to the caller, with Meta's wait", async () => {
    const meta = await serve((response) => reply(response, 400, { error: { code: 130429 } }, { "retry-after": "7" }));
    const error = await rejection(clientFor(meta.url).request(read));
    expect(rateLimitOf(error)).toEqual({ scope: "phone_number", retryAfterSeconds: 7 });
    expect(meta.requests).toHaveLength(1);
  });

  it.each([
    ["a reset", (response) => response.destroy()],
    ["half an answer", (response) => response.writeHead(200).write("{", () => response.destroy())],
    ["a 5xx", (response) => reply(response, 503, { error: { code: 2 } })],
    ["a redirect", (response) => response.writeHead(307, { location: "/again" }).end()],
  ])("never repeats a write after %s on a reused connection", async (_name, fail) => {
    const meta = await serve((response, _seen, count) => (count === 1 ? reply(response, 200, {}) : fail(response)));
    const client = clientFor(meta.url);
    await client.request(read);
    const error = await rejection(client.request(send));
    await client.close();
    expect([hadNoEffect(error), toErrorBody(error).retry, meta.requests.length]).toEqual([false, "no", 2]);
  });

  it("repeats a write for which no connection was made", async () => {
    const meta = await serve((response) => reply(response, 200, { ok: 1 }));
    await once(meta.server.close(), "close");
    const error = await rejection(clientFor(meta.url).request(send));
    expect(error).toMatchObject({ name: "NetworkError", mayHaveBeenRead: false, advice: { retry: "backoff" } });

    const sleep = async () => void (await listen(meta.server, Number(new URL(meta.url).port)));
    expect(await clientFor(meta.url, { clock: { now: Date.now, sleep } }).request(send)).toEqual({ ok: 1 });
    expect(meta.requests).toHaveLength(1);
  });

  it("times out an answer that trickles for ever", async () => {
    const meta = await serve((response) => {
      const timer = setInterval(() => response.write(" "), 10);
      response.on("close", () => clearInterval(timer));
    });
    const error = await rejection(clientFor(meta.url, { timeoutSeconds: 0.2 }).request(send));
    expect(error).toBeInstanceOf(NetworkError);
    expect(error.message).toContain("timed out after 0.2 s");
  });

  it("tells a send cancelled before it left from one cancelled after", async () => {
    const late = new AbortController();
    const meta = await serve(() => late.abort());
    const client = clientFor(meta.url);
    expect((await rejection(client.request({ ...send, signal: AbortSignal.abort() }))).mayHaveBeenRead).toBe(false);
    expect((await rejection(client.request({ ...send, signal: late.signal }))).mayHaveBeenRead).toBe(true);
    expect(meta.requests).toHaveLength(1);
  });
});

describe("paging", () => {
  const endless = (response, _seen, count) =>
    reply(response, 200, { data: [count, -count], paging: { cursors: { after: `c${count}` }, next: "/elsewhere" } });

  it("follows the cursor, not the next URL, and stops at maxItems", async () => {
    const meta = await serve(endless);
    expect(await clientFor(meta.url).list({ ...read, query: { limit: 2 } }, 3)).toEqual([1, -1, 2]);
    expect(meta.requests.map(({ url }) => url)).toEqual(["/v25.0/1?limit=2", "/v25.0/1?limit=2&after=c1"]);
  });

  it("ends where next is absent, also in a wrapped list", async () => {
    const meta = await serve((response) =>
      reply(response, 200, { data: { groups: [1] }, paging: { cursors: { after: "c" } } }),
    );
    expect(await clientFor(meta.url).list(read)).toEqual([1]);
  });

  it.each([{ data: [], paging: { cursors: { after: "same" }, next: "x" } }, { data: [], paging: { next: "x" } }, {}])(
    "throws on a listing that cannot be finished: %j",
    async (page) => {
      const meta = await serve((response) => reply(response, 200, page));
      await expect(clientFor(meta.url).list(read)).rejects.toBeInstanceOf(SerializationError);
    },
  );
});

describe("proxies", () => {
  /** Tunnels to `target` alone, once `before` has resolved. */
  async function proxyTo(target: string, before = async (_socket: Duplex) => {}) {
    const tunnels: (string | undefined)[] = [];
    const server = createServer().on("connect", async (request, socket) => {
      tunnels.push(request.headers["proxy-authorization"]);
      socket.on("error", () => {});
      await before(socket);
      if (socket.writableEnded) return;
      const upstream = connect(Number(new URL(target).port), "127.0.0.1").on("error", () => {});
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      socket.pipe(upstream).pipe(socket);
    });
    onTestFinished(() => void server.removeAllListeners("connect"));
    return { url: await listen(server), tunnels };
  }

  it.each(["HTTP_PROXY", "http_proxy"])("uses %s, with its password, unless NO_PROXY names the host", async (name) => {
    const meta = await serve((response) => reply(response, 200, {}));
    const proxy = await proxyTo(meta.url);
    const env = { [name]: proxy.url.replace("http://", "user:pass@") };
    await clientFor(meta.url, { env }).request(send);
    await clientFor(meta.url, { env: { ...env, no_proxy: "127.0.0.1" } }).request(send);
    await clientFor(meta.url, { env: { HTTPS_PROXY: proxy.url } }).request(send);
    expect(proxy.tunnels).toEqual([`Basic ${btoa("user:pass")}`]);
    expect(meta.requests).toHaveLength(3);
  });

  it("knows that nothing was sent when the proxy refuses the tunnel", async () => {
    const meta = await serve((response) => reply(response, 200, {}));
    const proxy = await proxyTo(meta.url, async (socket) => void socket.end("HTTP/1.1 407 No\r\n\r\n"));
    const env = { HTTPS_PROXY: proxy.url };
    const error = await rejection(clientFor(meta.url.replace("http", "https"), { env }).request(send));
    expect(error.message).toContain("407");
    expect(hadNoEffect(error)).toBe(true);
  });

  it("never writes a send that was given up while its connection was being made", async () => {
    const meta = await serve((response) => reply(response, 200, {}));
    const cancel = new AbortController();
    const proxy = await proxyTo(meta.url, async () => cancel.abort());
    const client = clientFor(meta.url, { env: { HTTP_PROXY: proxy.url } });
    const dropped = once(meta.server, "connection").then(([socket]) =>
      once(socket, "close").then(() => socket.bytesRead),
    );
    expect(hadNoEffect(await rejection(client.request({ ...send, signal: cancel.signal })))).toBe(true);
    expect(await dropped).toBe(0);
  });

  it("names a malformed proxy variable without repeating it", async () => {
    const meta = await serve((response) => reply(response, 200, {}));
    const error = await rejection(clientFor(meta.url, { env: { HTTPS_PROXY: "http://user:hunter2@" } }).request(send));
    expect(error.message).toContain("HTTPS_PROXY");
    expect(inspect(error)).not.toContain("hunter2");
  });
});
