import { describe, expect, it } from "vitest";
import { DAY } from "../../src/utils/clock.js";
import { META_ERROR_TABLE } from "../../src/utils/meta-errors.js";
import { OPEN, SANDBOX, startProduct } from "../support/harness.js";

const hello = { to: OPEN, body: "Hello" };

describe("every row of Meta's error table, through a client", () => {
  it.each(["response", "webhook"])("comes out of a %s as its class, or as -32004", async (via) => {
    const { raw, sandbox, clock, call } = await startProduct({ webhooks: via === "webhook" });
    expect(META_ERROR_TABLE.length).toBeGreaterThanOrEqual(140);
    const unknown = [];
    for (const { code, subcode, status = 400, name, type, cases, ...row } of META_ERROR_TABLE) {
      const { nextStep } = cases?.find(({ when }) => when === via) ?? row;
      // Past any cool-down that the row before has started.
      clock.advance(7 * DAY);
      // In a webhook, a subcode stands in the code's place.
      // One code comes with 206, and a 2xx is never mapped.
      const fault =
        via === "webhook" ? { code: subcode ?? code, via } : { code, subcode, status: Math.max(status, 400) };
      sandbox.failNext(fault, { path: /messages$/ });
      const answer = await raw("send_message", { ...hello, waitSeconds: 20 }).catch((error) => error);
      if (type === "MetaRateLimitError") {
        expect(answer, name).toMatchObject({ code: -32004, data: { scope: expect.any(String) } });
        expect(answer.data.retryAfterSeconds, name).toBeGreaterThanOrEqual(1);
        continue;
      }
      const { error } = JSON.parse(answer.content[0].text);
      expect(answer.isError, name).toBe(true);
      expect(error, name).toMatchObject({ type, requestId: expect.stringMatching(/^req_/) });
      if (error.code === "send_outcome_unknown") unknown.push(code);
      else expect([error.code, error.nextStep], name).toEqual([name, nextStep]);
      expect((await call("explain_error", { code: subcode ?? code })).code).toBe(name);
    }
    // Server faults and partial successes do not prove that nothing was sent.
    const inconclusive = [1, 2, 131000, 131016, 131201, 133004, 138004, 138007, 139100, 139103];
    expect(unknown).toEqual(via === "webhook" ? [] : inconclusive);
  });
});

describe("the dispatcher", () => {
  it("answers wrong arguments and unknown tools with -32602", async () => {
    const { refuse } = await startProduct();
    expect(await refuse("send_message", { to: OPEN })).toEqual({
      code: -32602,
      message: expect.stringContaining("body"),
      data: {
        code: "invalid_arguments",
        issues: [{ path: "body", message: expect.any(String) }],
        requestId: expect.any(String),
      },
    });
    expect((await refuse("send_message", { ...hello, replyto: "x" })).message).toContain("replyTo");
    expect(await refuse("send_mesage")).toMatchObject({
      code: -32602,
      message: expect.stringContaining("send_message"),
    });
  });

  it("names the toolset of a tool that is off, and the setting that switches it on", async () => {
    const { refuse } = await startProduct({ env: { WHATSAPP_MCP_TOOLSETS: "messaging,groups" } });
    const refusal = await refuse("list_campaigns");
    expect(refusal).toMatchObject({ code: -32602, data: { code: "unknown_tool" } });
    expect(refusal.message).toContain("Its toolset, campaigns, is off");
    expect((await refuse("get_messages")).message).toContain("Its toolset, inbox, is off");
    expect((await refuse("make_coffee")).message).not.toContain("toolset");

    const [, toolsets] = /WHATSAPP_MCP_TOOLSETS=([a-z,]+)/.exec(refusal.message);
    expect(toolsets).toBe("messaging,groups,campaigns");
    const restarted = await startProduct({ env: { WHATSAPP_MCP_TOOLSETS: toolsets } });
    expect(await restarted.call("list_campaigns")).toMatchObject({ campaigns: [] });
  });

  it("names no toolset for a tool that read-only mode would still withhold", async () => {
    const { refuse } = await startProduct({ env: { WHATSAPP_MCP_READ_ONLY: "true" } });
    expect((await refuse("list_flows")).message).toContain("Its toolset, flows, is off");
    expect((await refuse("delete_flow")).message).not.toContain("toolset");
  });

  it("reads arguments as real clients send them, and never parses text", async () => {
    const { call, sends } = await startProduct();
    await call("send_message", { to: 12025550101, body: '["Yes"]', replyTo: null, waitSeconds: "0", toolCallId: "1" });
    await call("send_template", JSON.stringify({ to: OPEN, name: "order_update", values: '["1042", "ready"]' }));
    expect(sends().map(({ body }) => body.text?.body ?? body.template.name)).toEqual(['["Yes"]', "order_update"]);
  });

  it("gives the same facts as tool errors in that style", async () => {
    const { fail, sandbox } = await startProduct({ env: { WHATSAPP_MCP_ERROR_STYLE: "tool" } });
    expect(await fail("send_message", { to: OPEN })).toMatchObject({
      code: "invalid_arguments",
      details: { issues: [{ path: "body" }] },
    });
    sandbox.failNext({ code: 130429, headers: { "retry-after": "7" } });
    expect(await fail("send_message", hello)).toMatchObject({
      type: "MetaRateLimitError",
      retryAfterSeconds: 7,
      scope: "phone_number",
    });
  });

  it("tells the caller nothing of a bug but its request id, which finds the stack in the log", async () => {
    const { fail, services, logs } = await startProduct();
    services.templates.refresh = () => Promise.reject(new TypeError("private detail"));
    const error = await fail("list_templates");
    expect(error.code).toBe("internal_error");
    expect(JSON.stringify(error)).not.toContain("private detail");
    expect(logs.find((line) => line.includes(error.requestId))).toMatch(/private detail.*mcp\.test/);
  });

  it("lets no secret, text or whole number into errors, results, the log or the audit", async () => {
    const { call, fail, sandbox, services, logs } = await startProduct({ env: { WHATSAPP_MCP_LOG_LEVEL: "debug" } });
    sandbox.failNext({ code: 100, message: `Bad ${SANDBOX.accessToken}`, details: `${SANDBOX.appSecret} for ${OPEN}` });
    const error = await fail("send_message", { to: OPEN, body: "Private words" });
    await sandbox.customer(OPEN).say(`Bearer abc123 ${SANDBOX.accessToken}`);
    const inbox = await call("get_messages");
    expect(inbox.messages[0].text).toBe("Bearer abc123 [redacted]");
    const audit = await services.db.all("SELECT * FROM audit ORDER BY seq");
    expect(audit).toMatchObject([
      {
        actor: "local",
        action: "send_message",
        outcome: "failed",
        error_type: "MetaError",
        request_id: error.requestId,
      },
      { action: "get_messages", outcome: "ok" },
    ]);
    expect(JSON.stringify([error, inbox, audit, logs])).not.toMatch(/sandbox-access-token|sandbox-app-secret/);
    expect(JSON.stringify([audit, logs])).not.toMatch(/Private words|2025550101/);
  });

  it("offers only the toolsets switched on, and nothing that writes when read-only", async () => {
    const names = async ({ client }) => (await client.listTools()).tools.map(({ name }) => name);
    const inbox = await startProduct({ env: { WHATSAPP_MCP_TOOLSETS: "inbox" } });
    expect(await names(inbox)).toEqual([
      "get_status",
      "explain_error",
      "next_turn",
      "update_conversation",
      "list_conversations",
      "get_messages",
      "get_message",
      "wait_for_message",
      "get_media",
      "read_media",
      "find_contacts",
      "update_contact",
    ]);
    const readOnly = await startProduct({ env: { WHATSAPP_MCP_TOOLSETS: "all", WHATSAPP_MCP_READ_ONLY: "true" } });
    expect((await names(readOnly)).filter((name) => !/^(get|list|explain|wait|find|read)_/.test(name))).toEqual([]);
    expect((await readOnly.refuse("send_message", hello)).data.code).toBe("unknown_tool");
    expect(readOnly.client.getInstructions()).toMatch(/cannot be taken back.*read-only/s);
  });

  it("serves prompts", async () => {
    const { client } = await startProduct();
    expect((await client.listPrompts()).prompts.map(({ name }) => name)).toContain("triage_inbox");
    const { messages } = await client.getPrompt({ name: "draft_template", arguments: { purpose: "late parcels" } });
    expect(messages[0].content.text).toContain("late parcels");
    await expect(client.getPrompt({ name: "draft_template" })).rejects.toMatchObject({ code: -32602 });
  });
});
