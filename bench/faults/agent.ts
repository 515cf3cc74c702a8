import { setTimeout as delay } from "node:timers/promises";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

export interface Refusal {
  code: string;
  scope?: string;
  retryAfterSeconds?: number;
}

// biome-ignore lint/suspicious/noExplicitAny: a tool's result, as JSON
export type Answer = { result: any; error?: undefined } | { result?: undefined; error: Refusal };

const CALL_TIMEOUT_MS = 40_000;

/** A real MCP client behind a balancer of its own: each call goes to either replica. */
export class Agent {
  private readonly clients = new Map<string, Client>();

  constructor(
    private readonly urls: string[],
    private readonly key: string,
    private readonly random: () => number,
  ) {}

  /** One attempt. A broken connection is the error `no_answer`. */
  async call(name: string, args: Record<string, unknown>): Promise<Answer> {
    const url = this.urls[Math.floor(this.random() * this.urls.length)];
    try {
      const client = this.clients.get(url) ?? (await this.connect(url));
      const answer = await client.callTool({ name, arguments: args }, undefined, { timeout: CALL_TIMEOUT_MS });
      return answer.isError
        ? { error: JSON.parse(answer.content[0].text).error }
        : { result: answer.structuredContent };
    } catch {
      await this.clients.get(url)?.close();
      this.clients.delete(url);
      await delay(50);
      return { error: { code: "no_answer" } };
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.clients.values()].map((client) => client.close()));
  }

  private async connect(url: string): Promise<Client> {
    const client = new Client({ name: "fault-run", version: "1.0.0" });
    const requestInit = { headers: { Authorization: `Bearer ${this.key}` } };
    this.clients.set(url, client);
    // The SDK would otherwise wait out its time limit for an answer whose stream has broken.
    client.onerror = () => {
      if (this.clients.get(url) === client) this.clients.delete(url);
      void client.close();
    };
    await client.connect(new StreamableHTTPClientTransport(new URL(`${url}/mcp`), { requestInit }));
    return client;
  }
}
