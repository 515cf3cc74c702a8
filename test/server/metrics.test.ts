import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { revokeKey } from "../../src/access/keys.js";
import { decideCampaign, pendingCampaigns } from "../../src/campaigns/approval.js";
import { pauseSending } from "../../src/send/pause.js";
import { HOUR, isoTime, MINUTE } from "../../src/utils/clock.js";
import { failure, RUNBOOK_NAMES } from "../../src/utils/errors/failures.js";
import { bookings } from "../campaigns/support.js";
import { CLOSED, OPEN, SANDBOX, tempDir } from "../support/harness.js";
import { openRequest, postMcp, spawnServer, startServer } from "../support/http.js";
import { findProgram } from "../support/programs.js";

async function startScraped(env = {}) {
  const server = await startServer({ env });
  const { key } = await server.makeKey({ scopes: ["tools:get_status"] });
  const text = async () => (await openRequest(`${server.url}/metrics`, { key })).text();
  /** Each series, without our prefix, and its value. */
  const scrape = async () => {
    const lines = (await text()).split("\n").filter((line) => /^\w/.test(line));
    return Object.fromEntries(
      lines
        .map((line) => line.replace("whatsapp_mcp_", "").split(" "))
        .map(([series, value]) => [series, Number(value)]),
    );
  };
  const agent = await server.connect();
  const call = (name, args) => agent.client.callTool({ name, arguments: args }).catch((error) => error);
  return { ...server, text, scrape, call };
}

describe("/metrics", () => {
  it("needs a key that sees the whole account, but not one that reads messages", async () => {
    const { url, makeKey } = await startServer();
    const statusWith = async (...scopes) =>
      (await openRequest(`${url}/metrics`, { key: (await makeKey({ scopes })).key })).status;
    expect((await openRequest(`${url}/metrics`)).status).toBe(401);
    for (const scope of ["tools:get_status", "read", "admin"]) expect(await statusWith(scope)).toBe(200);
    expect(await statusWith("send")).toBe(403);
    expect(await statusWith("admin", `numbers:${SANDBOX.phoneNumberId}`)).toBe(403);
  });

  it("is served by the built command, whose bundle holds only part of prom-client", async () => {
    const { url } = await spawnServer(
      { WHATSAPP_MCP_DATA_DIR: tempDir() },
      { args: ["serve", "--sandbox", "--no-auth"] },
    );
    await postMcp(url, undefined, { method: "tools/call", params: { name: "explain_error", arguments: {} } });
    const text = await (await openRequest(`${url}/metrics`)).text();
    expect(text).toContain('whatsapp_mcp_call_duration_seconds_count{tool="explain_error"} 1');
    expect(text).toContain("whatsapp_mcp_store_up 1");
  });

  it("counts calls, deliveries, late failures and webhooks, with no caller's text in a label", async () => {
    const { call, scrape, text, sandbox, url } = await startScraped();
    await call("send_message", { to: OPEN, body: "Hello" });
    await call("send_message", { to: CLOSED, body: "Hello", waitSeconds: 0 });
    await call("send_message", { to: "+1", body: "Hello" });
    await call("tool_for_12025550199", {});
    await sandbox.settled();
    await openRequest(`${url}/webhook/meta`, {
      method: "POST",
      body: "{}",
      headers: { "X-Hub-Signature-256": `sha256=${"0".repeat(64)}` },
    });

    const series = await scrape();
    expect(series).toMatchObject({
      'calls_total{tool="send_message",outcome="ok"}': 2,
      'calls_total{tool="send_message",outcome="error"}': 1,
      'calls_total{tool="unknown",outcome="error"}': 1,
      'call_duration_seconds_count{tool="send_message"}': 3,
      'call_failures_total{class="PhoneNormalisationError",runbook="unreachable-recipient"}': 1,
      'call_failures_total{class="OutOfSessionWindowError",runbook="out-of-session-window"}': 0,
      'delivery_failures_total{class="OutOfSessionWindowError",runbook="out-of-session-window"}': 1,
      'deliveries_total{status="accepted"}': 2,
      'deliveries_total{status="delivered"}': 1,
      'deliveries_total{status="failed"}': 1,
      'webhooks_total{outcome="stored"}': 3,
      'webhooks_total{outcome="wrong_signature"}': 1,
      webhook_lag_seconds_count: 3,
      webhook_listening: 1,
    });
    expect(series.webhook_last_received_timestamp_seconds).toBeGreaterThan(1e9);
    expect((await text()).match(/\{.*\}/g).join()).not.toMatch(/\d{7}|Hello/);
  });

  it("counts each hit of a rate limit once, whoever's limit it is", async () => {
    const { call, scrape, sandbox, url, makeKey, services } = await startScraped();
    await sandbox.cause("rate-limited");
    await call("send_message", { to: OPEN, body: "Refused by Meta" });
    const limited = await makeKey({ requestsPerMinute: 1 });
    for (let times = 0; times < 2; times++) await postMcp(url, limited.key, { method: "ping" });
    const revoked = await makeKey();
    await revokeKey(services, revoked.id);
    await postMcp(url, revoked.key, { method: "ping" });
    expect(await scrape()).toMatchObject({
      'rate_limit_hits_total{scope="phone_number"}': 1,
      'rate_limit_hits_total{scope="client"}': 1,
      'http_refusals_total{code="revoked_api_key"}': 1,
    });
  });

  it("reads the store's state at each scrape", async () => {
    const { call, scrape, sandbox, services, clock } = await startScraped({ WHATSAPP_MCP_TOOLSETS: "all" });
    expect(await scrape()).toMatchObject({ store_up: 1, sending_paused: 0, unknown_sends: 0, overdue_sends: 0 });
    await call("schedule_message", { to: OPEN, body: "Later", sendAt: isoTime(clock.now() + HOUR) });
    await sandbox.cause("outage");
    await call("send_message", { to: OPEN, body: "Lost", waitSeconds: 0 });
    await services.db.write((tx) => pauseSending(tx, undefined));
    expect(await scrape()).toMatchObject({ sending_paused: 1, unknown_sends: 1, scheduled_sends: 1, overdue_sends: 0 });
    clock.advance(HOUR + 2 * MINUTE);
    expect(await scrape()).toMatchObject({ overdue_sends: 1 });
  });

  it("counts a campaign among the approvals that wait, until it is decided", async () => {
    const { call, scrape, services } = await startScraped({
      WHATSAPP_MCP_TOOLSETS: "all",
      WHATSAPP_MCP_APPROVAL: "all",
    });
    const campaign = { name: "Test", template: "confirm_booking", csv: bookings(3) };
    const { id } = (await call("create_campaign", campaign)).structuredContent;
    await call("send_message", { to: OPEN, body: "Hello" });
    expect(await scrape()).toMatchObject({ approvals_waiting: 1 });
    await call("start_campaign", { id });
    expect(await scrape()).toMatchObject({ approvals_waiting: 2 });
    const [{ version }] = await pendingCampaigns(services);
    await decideCampaign(services, { id, version, approve: false });
    expect(await scrape()).toMatchObject({ approvals_waiting: 1 });
  });

  it("says that the store is down, and leaves out what it cannot know", async () => {
    const { scrape, services, clock } = await startScraped();
    const down = () => Promise.reject(failure("store_unavailable", "The store is away."));
    await scrape();
    services.webhooks.health = down;
    const partial = await scrape();
    expect(partial.store_up).toBe(0);
    expect(partial).not.toHaveProperty("unknown_sends");

    const { get } = services.db;
    services.db.get = down;
    clock.advance(MINUTE);
    const unsigned = await scrape();
    services.db.get = get;
    expect(unsigned).toEqual({ store_up: 0 });
  });
});

describe("the alert rules", () => {
  const rules = parse(readFileSync("deploy/alerts.yml", "utf8")).groups.flatMap((group) => group.rules);
  const alerts = rules.filter((rule) => rule.alert);
  const promtool = findProgram("PROMTOOL", ["promtool"]);

  it("name only series that a new server already exports", async () => {
    const budgets = { WHATSAPP_MCP_BUDGET_PER_DAY: "10", WHATSAPP_MCP_BUDGET_PER_MONTH: "100" };
    const { scrape, services } = await startScraped(budgets);
    const exported = Object.keys(await scrape());
    const sources = { ":failures:increase10m": ["call_failures_total", "delivery_failures_total"] };
    const selectors = rules.flatMap(({ expr }) => [...expr.matchAll(/whatsapp_mcp_?([\w:]+)(?:\{(.*?)\})?/g)]);
    expect(selectors.length).toBeGreaterThan(alerts.length);
    for (const [selector, name, matchers = ""] of selectors) {
      if (name === "disk_free_bytes" && services.db.dialect !== "sqlite") continue;
      const combinations = [...matchers.matchAll(/(\w+)=~?"(.*?)"/g)].reduce(
        (all, [, label, values]) => all.flatMap((some) => values.split("|").map((it) => [...some, `${label}="${it}"`])),
        [[]],
      );
      for (const metric of sources[name] ?? [name]) {
        for (const labels of combinations) {
          const matches = (series) => series.split("{")[0] === metric && labels.every((it) => series.includes(it));
          expect(exported.some(matches), `${selector}: ${metric} ${labels}`).toBe(true);
        }
      }
    }
  });

  it("link to runbooks that exist, and to all of them", () => {
    const linked = alerts.map(({ annotations: { runbook, runbook_url } }) => {
      const name = runbook_url.split("/console#/runbooks/")[1];
      expect(runbook).toBe(`runbooks/${name}.md`);
      expect(existsSync(runbook), runbook).toBe(true);
      return name;
    });
    expect(new Set(linked)).toEqual(new Set(RUNBOOK_NAMES));
  });

  it("are each tested and documented, as is every metric", async () => {
    const [tests, docs] = ["deploy/alerts.test.yml", "docs/monitoring.md"].map((file) => readFileSync(file, "utf8"));
    for (const { alert } of alerts) {
      expect(tests).toContain(`alertname="${alert}"`);
      expect(docs).toContain(`\`${alert}\``);
    }
    const { text } = await startScraped();
    for (const [, name] of (await text()).matchAll(/^# TYPE whatsapp_mcp_(\w+)/gm))
      expect(docs).toContain(`\`${name}\``);
  });

  it.skipIf(!promtool)("pass promtool, as does the scrape", async () => {
    const run = (args, input = "") => execFileSync(promtool, args, { encoding: "utf8", input });
    expect(run(["check", "rules", "deploy/alerts.yml"])).toContain("SUCCESS");
    expect(run(["test", "rules", "deploy/alerts.test.yml"])).toContain("SUCCESS");
    const { call, text } = await startScraped();
    await call("send_message", { to: OPEN, body: "Hello" });
    expect(run(["check", "metrics"], await text())).toBe("");
  });
});
