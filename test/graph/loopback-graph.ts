import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { GraphClient, type GraphClientOptions } from "../../src/graph/client.js";
import { ErrorRegistry } from "../../src/utils/meta-errors.js";
import { Redactor } from "../../src/utils/redaction.js";

export const TOKEN = "first-test-token";

export interface Seen {
  method?: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export async function listen(server: Server, port = 0) {
  await once(server.listen(port, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A server that records each whole request before `answer` deals with it. */
export async function serve(answer: (response: ServerResponse, seen: Seen, count: number) => unknown) {
  const requests: Seen[] = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const seen = { method: request.method, url: request.url ?? "", headers: request.headers, body };
    answer(response, seen, requests.push(seen));
  });
  return { url: await listen(server), requests, server };
}

export function reply(response: ServerResponse, status: number, json: unknown, headers = {}) {
  response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(json));
}

export function fixedSecret(value: string) {
  return { current: () => value, reload: () => false };
}

/** A client whose backoffs are recorded instead of waited for. */
export function clientFor(graphUrl: string, options: Partial<GraphClientOptions> = {}) {
  const sleeps: number[] = [];
  const client = new GraphClient({
    graphUrl,
    apiVersion: "v25.0",
    accessToken: fixedSecret(TOKEN),
    timeoutSeconds: 20,
    registry: new ErrorRegistry(),
    redactor: new Redactor(() => []),
    clock: { now: Date.now, sleep: async (ms) => void sleeps.push(ms) },
    env: {},
    ...options,
  });
  onTestFinished(() => void client.close());
  return Object.assign(client, { sleeps });
}

export function rejection(promise: Promise<unknown>) {
  return promise.then(
    () => Promise.reject(new Error("Expected a failure")),
    (error) => error,
  );
}
