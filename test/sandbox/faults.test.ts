import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { FAILURE_NUMBERS, INCIDENTS, SANDBOX } from "../../src/sandbox/index.js";
import { metaJson } from "../../src/sandbox/webhooks.js";
import { bodyValues, CLOSED, harness, OPEN, PN, WABA } from "./harness.js";

describe("failure numbers", () => {
  it("give the code that their description names, by the route that it names", async () => {
    const { text, outcome } = await harness();
    const coded = FAILURE_NUMBERS.filter(({ description }) => /\(\d+\)/.test(description));
    expect(coded.length).toBeGreaterThan(20);
    for (const { number, description } of coded) {
      const route = description.endsWith("at once") ? "refused" : "failed";
      expect(await outcome(text(number))).toBe(`${route} ${/\((\d+)\)/.exec(description)?.[1]}`);
    }
  });

  it("cut the connection after accepting, hold a message, or never answer", async () => {
    const { sandbox, text, statuses } = await harness();
    await expect(text("+12025550194")).rejects.toThrow("fetch failed");
    expect((await text("+12025550196")).messages[0].message_status).toBe("held_for_quality_assessment");
    expect(sandbox.accepted().map(({ status }) => status)).toEqual(["delivered", "held"]);
    expect(await statuses()).toHaveLength(2);
    const hanging = expect(text("+12025550195")).rejects.toThrow("fetch failed");
    await vi.waitFor(() => expect(sandbox.requests).toHaveLength(3));
    await sandbox.close();
    await hanging;
  });
});

describe("planned faults", () => {
  it("strike the requests that were named, as often as asked", async () => {
    const { sandbox, api, text, outcome } = await harness();
    sandbox.failNext({ code: 131026, via: "webhook" });
    sandbox.failNext({ code: 131016 }, { times: 2, path: /messages$/ });
    expect((await api("GET", PN)).http).toBe(200);
    const outcomes = [];
    for (let sent = 0; sent < 4; sent++) outcomes.push(await outcome(text(OPEN)));
    expect(outcomes).toEqual(["failed 131026", "refused 131016", "refused 131016", "delivered"]);
  });

  it("let a status overtake the response", async () => {
    const { sandbox, text, receiver } = await harness();
    sandbox.onAccepted(() => sandbox.settled());
    await text(OPEN);
    expect(receiver.bodies).toHaveLength(2);
  });

  it("repeat under one seed", async () => {
    const run = async (seed: number) => {
      const { sandbox, text } = await harness({ seed, webhookUrl: undefined });
      sandbox.setChaos({ dropRate: 0.3, throttleRate: 0.3 });
      const results = [];
      for (let sent = 0; sent < 15; sent++) results.push((await text(OPEN).catch(() => ({ http: 0 }))).http);
      return results;
    };
    const first = await run(7);
    expect(new Set(first)).toEqual(new Set([0, 200, 400]));
    expect(await run(7)).toEqual(first);
  });
});

describe("webhooks", () => {
  it("bring statuses to a callback that was registered through the API", async () => {
    const { sandbox, api, webhookUrl, text, outcome } = await harness({ webhookUrl: undefined });
    const { appId, appSecret, verifyToken } = SANDBOX;
    const callback = { callback_url: webhookUrl, verify_token: verifyToken, fields: "messages" };
    const registration = { object: "whatsapp_business_account", ...callback };
    await api("POST", `${appId}/subscriptions`, registration, { authorization: `Bearer ${appId}|${appSecret}` });
    await sandbox.customer(OPEN).say("Hello");
    expect(sandbox.acknowledged()).toHaveLength(1);
    expect(await outcome(text(OPEN))).toBe("delivered");
  });

  it("are ASCII that reads back as the same JSON", () => {
    expect(metaJson("café/😀")).toBe('"caf\\u00e9\\/\\ud83d\\ude00"');
    const holds = (text: string) => JSON.parse(metaJson(text)) === text && /^[ -~]*$/.test(metaJson(text));
    fc.assert(fc.property(fc.string({ unit: "binary" }), holds), { seed: 1 });
  });

  it("are retried until they get a 200", async () => {
    const { sandbox, clock, receiver } = await harness();
    receiver.status = 503;
    const wamid = await sandbox.customer(OPEN).say("café");
    await sandbox.redeliver();
    expect([sandbox.pendingWebhooks(), sandbox.acknowledged()]).toEqual([1, []]);
    receiver.status = 200;
    clock.advance(5000);
    await vi.waitFor(() => expect(sandbox.acknowledged()).toEqual([wamid]));
    expect(sandbox.pendingWebhooks()).toBe(0);
  });

  it("can be held and repeated", async () => {
    const { sandbox, receiver } = await harness();
    sandbox.setChaos({ repeatRate: 1 });
    sandbox.holdWebhooks();
    await sandbox.customer(OPEN).say("Hi");
    await sandbox.settled();
    expect(receiver.bodies).toEqual([]);
    await sandbox.releaseWebhooks();
    expect(receiver.bodies).toEqual([receiver.bodies[0], receiver.bodies[0]]);
  });

  it("that are still due go out on closing, which leaves no timer", async () => {
    const { sandbox, clock, receiver, text } = await harness({ webhookDelayMs: 60_000 });
    await text(OPEN);
    await sandbox.close();
    expect([receiver.bodies.length, clock.sleeping()]).toEqual([2, 0]);
  });
});

describe("incidents", () => {
  const expected = {
    "token-expired": "refused 190",
    "template-paused": "refused 132015",
    "template-rejected": "refused 132001",
    "rate-limited": "refused 130429",
    "quality-drop": "refused 131048",
    "account-restricted": "refused 131031",
    "payment-failed": "failed 131042",
    "number-unregistered": "refused 133010",
    "webhooks-unsubscribed": "silent",
    "app-secret-rotated": "silent",
    outage: "refused 2",
    "media-broken": "failed 131053",
  };

  it.each(INCIDENTS)("$name breaks sending until it is fixed", async ({ name }) => {
    const { sandbox, receiver, template, send, outcome } = await harness();
    const attempt = () =>
      name === "media-broken"
        ? outcome(send(OPEN, "image", { link: "https://files.example/a.png" }))
        : outcome(template(OPEN, "order_update", [bodyValues("1", "ready")]));
    await sandbox.cause(name);
    expect([await attempt(), sandbox.activeIncidents()]).toEqual([expected[name], [name]]);
    receiver.secret = (await sandbox.fix(name)).appSecret ?? receiver.secret;
    expect([await attempt(), sandbox.activeIncidents()]).toEqual(["delivered", []]);
  });

  it("show in the fields that an operator checks, and two are cured through the API", async () => {
    const { sandbox, api } = await harness();
    await sandbox.cause("number-unregistered");
    await sandbox.cause("webhooks-unsubscribed");
    const number = await api("GET", `${PN}?fields=status,health_status`);
    expect([number.status, number.health_status.can_send_message]).toEqual(["DISCONNECTED", "BLOCKED"]);
    expect(JSON.stringify(await api("GET", `${WABA}/subscribed_apps`))).not.toContain(SANDBOX.appId);
    await api("POST", `${PN}/register`, { messaging_product: "whatsapp", pin: "000000" });
    await api("POST", `${WABA}/subscribed_apps`);
    expect(sandbox.activeIncidents()).toEqual([]);
    await sandbox.cause("token-expired");
    const asApp = { authorization: `Bearer ${SANDBOX.appId}|${SANDBOX.appSecret}` };
    const token = await api("GET", `debug_token?input_token=${SANDBOX.accessToken}`, undefined, asApp);
    expect(token.data.is_valid).toBe(false);
    await expect(sandbox.cause("flood")).rejects.toThrow("token-expired");
  });
});

it("shares its state through a file that only the owner can read", async () => {
  const dir = mkdtempSync(join(tmpdir(), "sandbox-state-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const stateFile = join(dir, "meta.db");
  const [one, two] = [await harness({ stateFile }), await harness({ stateFile })];
  await one.sandbox.customer(CLOSED).say("Hi");
  expect(await two.outcome(two.text(CLOSED))).toBe("delivered");
  expect(one.sandbox.customer(CLOSED).chat()).toMatchObject([{ from: "customer" }, { from: "business" }]);
  expect(statSync(stateFile).mode & 0o777).toBe(0o600);
});
