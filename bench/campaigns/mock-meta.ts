// Answers each send after a delay, then posts its three statuses, each in a webhook of its own. The sandbox would
// take most of a small machine at these rates.
import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { Pool } from "undici";
import { seconds, signature } from "../../test/support/webhooks.js";
import { APP_SECRET, NUMBER_ID } from "../compare/contenders.js";

export const ACCOUNT_ID = "200000000000001";
export const TEMPLATE = "appointment_reminder";

const BODY = { type: "BODY", text: "Hello {{name}}, your appointment is on {{date}}. See you then." };
const TEMPLATES = {
  data: [{ name: TEMPLATE, language: "en", status: "APPROVED", category: "UTILITY", components: [BODY] }],
};
const NUMBER = { quality_rating: "GREEN", whatsapp_business_manager_messaging_limit: "TIER_UNLIMITED" };
const STATUSES = ["sent", "delivered", "read"];
const STATUS_GAP_MS = 200;
const RETRY_MS = 500;
const CONNECTIONS = 256;

export class MockMeta {
  url = "";
  /** How many templates each number has been sent. */
  readonly reached = new Map<string, number>();
  /** Webhooks that have been posted, and have not had their 200. */
  backlog = 0;
  /** Statuses that have not had their 200, whether posted yet or not. */
  owed = 0;
  private sends = 0;
  private turn = 0;
  private pools: Pool[] = [];
  private readonly server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    let body = "";
    request.on("data", (chunk) => {
      body += chunk;
    });
    request.on("end", () => {
      if (request.method === "POST") this.accept(body, response);
      else answer(response, request.url?.includes("message_templates") ? TEMPLATES : NUMBER);
    });
  });

  constructor(private readonly latencyMs: number) {}

  async listen(): Promise<void> {
    await once(this.server.listen({ port: 0, host: "127.0.0.1", backlog: 4096 }), "listening");
    this.url = `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  /** They take the webhooks in turn. */
  postTo(urls: readonly string[]): void {
    this.pools = urls.map((url) => new Pool(url, { connections: CONNECTIONS / urls.length }));
  }

  async close(): Promise<void> {
    this.server.close().closeAllConnections();
    await Promise.all(this.pools.splice(0).map((pool) => pool.destroy()));
  }

  /** Resolves once the customer's message has been taken. */
  say(waId: string, text: string): Promise<void> {
    const message = { from: waId, id: this.wamid(waId), timestamp: seconds(), type: "text", text: { body: text } };
    return new Promise((resolve) => this.post({ contacts: [{ wa_id: waId }], messages: [message] }, resolve));
  }

  private accept(body: string, response: ServerResponse): void {
    const { to, type, biz_opaque_callback_data } = JSON.parse(body);
    if (type === "template") this.reached.set(to, (this.reached.get(to) ?? 0) + 1);
    const waId = to.slice(1);
    const id = this.wamid(waId);
    const userId = `GB.1000000${waId}`;
    const category = type === "template" ? "utility" : "service";
    const pricing = { pricing_model: "PMP", type: type === "template" ? "regular" : "free_customer_service", category };
    const report = (step: number): void => {
      const facts = { id, status: STATUSES[step], timestamp: seconds(), recipient_id: waId, recipient_user_id: userId };
      const status = { ...facts, biz_opaque_callback_data, pricing: step < 2 ? pricing : undefined };
      this.post({ contacts: [{ wa_id: waId, user_id: userId }], statuses: [status] }, () => this.owed--);
      if (step + 1 < STATUSES.length) setTimeout(report, STATUS_GAP_MS, step + 1);
    };
    this.owed += STATUSES.length;
    setTimeout(() => {
      answer(response, { messaging_product: "whatsapp", contacts: [{ input: to, wa_id: waId }], messages: [{ id }] });
      setTimeout(report, STATUS_GAP_MS, 0);
    }, this.latencyMs);
  }

  /** As in Meta's ids, the recipient comes first and the rest has no order. */
  private wamid(waId: string): string {
    const tail = (Math.imul(++this.sends, 2654435761) >>> 0).toString(16).padStart(18, "0");
    return `wamid.${btoa(`\x1c\x18${String.fromCharCode(waId.length)}${waId}\x15\x02\x00\x11\x18\x12${tail}\x00`)}`;
  }

  private post(news: object, done: () => void): void {
    const metadata = { display_phone_number: "12025550100", phone_number_id: NUMBER_ID };
    const changes = [{ field: "messages", value: { messaging_product: "whatsapp", metadata, ...news } }];
    const body = JSON.stringify({ object: "whatsapp_business_account", entry: [{ id: ACCOUNT_ID, changes }] });
    const headers = ["content-type", "application/json", "x-hub-signature-256", signature(body, APP_SECRET)];
    const attempt = (): void => {
      let taken = false;
      const end = (): void => {
        if (!taken) return void setTimeout(attempt, RETRY_MS);
        this.backlog--;
        done();
      };
      this.pools[this.turn++ % this.pools.length]?.dispatch(
        { path: "/webhook/meta", method: "POST", headers, body },
        {
          onRequestStart() {},
          onResponseStart(_, status) {
            taken = status === 200;
          },
          onResponseEnd: end,
          onResponseError: end,
        },
      );
    };
    this.backlog++;
    attempt();
  }
}

function answer(response: ServerResponse, body: object): void {
  response.setHeader("content-type", "application/json");
  response.end(JSON.stringify(body));
}
