import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";
import { SANDBOX, type SandboxOptions, startSandbox } from "../../src/sandbox/index.js";
import { testClock } from "../support/clock.js";

export const { phoneNumberId: PN, businessAccountId: WABA } = SANDBOX;
export const { open: OPEN, closed: CLOSED } = SANDBOX.customers;

/** A sandbox, a bare HTTP client for it, and a receiver that keeps its webhooks. */
export async function harness(options: SandboxOptions = {}) {
  const receiver = { status: 200, secret: SANDBOX.appSecret as string, bodies: [] as string[] };
  const server = createServer(async (request, response) => {
    const challenge = new URL(request.url ?? "/", "http://127.0.0.1").searchParams.get("hub.challenge");
    if (challenge) return void response.end(challenge);
    const raw = Buffer.concat(await request.toArray());
    const signature = `sha256=${createHmac("sha256", receiver.secret).update(raw).digest("hex")}`;
    response.statusCode = request.headers["x-hub-signature-256"] === signature ? receiver.status : 401;
    if (response.statusCode === 200) receiver.bodies.push(raw.toString());
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const clock = testClock();
  const webhookUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const sandbox = await startSandbox({ clock, webhookUrl, webhookDelayMs: 0, ...options });
  onTestFinished(async () => {
    await sandbox.close();
    server.close().closeAllConnections();
  });

  const authorization = () => `Bearer ${sandbox.credentials().accessToken}`;
  async function api(method: string, path: string, body?: object, headers: Record<string, string> = {}) {
    const asIs = body instanceof FormData || body instanceof Uint8Array;
    const response = await fetch(`${sandbox.url}/v25.0/${path}`, {
      method,
      headers: { authorization: authorization(), ...(!asIs && { "content-type": "application/json" }), ...headers },
      body: asIs ? body : body && JSON.stringify(body),
    });
    return { http: response.status, ...JSON.parse(await response.text()) };
  }
  const send = (to: string, type: string, content: unknown, more = {}) =>
    api("POST", `${PN}/messages`, { messaging_product: "whatsapp", to, type, [type]: content, ...more });
  async function changes(field = "messages") {
    await sandbox.settled();
    const all = receiver.bodies.map((body) => JSON.parse(body).entry[0].changes[0]);
    return all.filter((change) => change.field === field).map((change) => change.value);
  }
  const statuses = async () => (await changes()).flatMap((value) => value.statuses ?? []);
  return {
    sandbox,
    clock,
    receiver,
    webhookUrl,
    authorization,
    api,
    send,
    changes,
    statuses,
    text: (to: string, body = "Hello") => send(to, "text", { body }),
    template: (to: string, name: string, components?: object[], code = "en_US") =>
      send(to, "template", { name, language: { code }, components }),
    inbound: async () => (await changes()).flatMap((value) => value.messages ?? []),
    /** How a send ended: "delivered", "refused 100" or "failed 131047". */
    async outcome(sending: ReturnType<typeof api>) {
      const answer = await sending;
      if (answer.error) return `refused ${answer.error.code}`;
      const own = (await statuses()).filter(({ id }) => id === answer.messages[0].id);
      const failure = own.find(({ errors }) => errors);
      if (failure) return `failed ${failure.errors[0].code}`;
      return ["delivered", "sent"].find((wanted) => own.some(({ status }) => status === wanted)) ?? "silent";
    },
  };
}

export const bodyValues = (...values: string[]) => ({
  type: "body",
  parameters: values.map((text) => ({ type: "text", text })),
});
