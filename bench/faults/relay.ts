import { once } from "node:events";
import { Agent, createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";

/** Passes the sandbox's webhooks on to the replicas untouched, and counts the faults that they really met. */
export async function startRelay(replicaUrls: string[]) {
  const counts = { repeated: 0, reordered: 0, refused: 0 };
  const stored = new Set<string>();
  const agent = new Agent({ keepAlive: true, timeout: 2000 });

  const noteStored = (body: Buffer): void => {
    const { statuses, messages } = JSON.parse(body.toString()).entry[0].changes[0].value;
    const { id, status = "" } = (statuses ?? messages)[0];
    if (stored.has(`${id}:${status}`)) counts.repeated++;
    else if (status === "sent" && stored.has(`${id}:delivered`)) counts.reordered++;
    stored.add(`${id}:${status}`);
  };
  const server = createServer({ keepAliveTimeout: 0 }, async (incoming, response) => {
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const answer = (status: number): void => {
      if (response.headersSent) return;
      if (status === 200) noteStored(body);
      else counts.refused++;
      response.writeHead(status).end();
    };
    const { host: _host, ...headers } = incoming.headers;
    request(`${replicaUrls[Number(incoming.url?.slice(1))]}/webhook/meta`, { method: "POST", headers, agent })
      .on("response", (reply) => answer(reply.on("error", () => {}).resume().statusCode ?? 502))
      .on("error", () => answer(502))
      .end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  return {
    urls: replicaUrls.map((_, index) => `http://127.0.0.1:${port}/${index}`),
    counts,
    close(): void {
      server.close().closeAllConnections();
      agent.destroy();
    },
  };
}
