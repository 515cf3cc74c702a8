import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it, onTestFinished } from "vitest";
import { SANDBOX } from "../../src/sandbox/index.js";
import { readMultipart } from "../../src/sandbox/request-body.js";
import { DAY, MINUTE } from "../../src/utils/clock.js";
import { CLOSED, harness, OPEN, PN, WABA } from "./harness.js";

const product = { messaging_product: "whatsapp" };

function form(fields: Record<string, string>, content: string, type: string) {
  const data = new FormData();
  for (const [name, value] of Object.entries(fields)) data.set(name, value);
  data.set("file", new Blob([content], { type }), "upload");
  return data;
}

describe("media", () => {
  it("is uploaded, sent, and downloaded for five minutes with the token", async () => {
    const { api, clock, send, outcome, authorization } = await harness();
    const { id } = await api("POST", `${PN}/media`, form(product, "%PDF-1", "application/pdf"));
    expect(await outcome(send(OPEN, "document", { id }))).toBe("delivered");
    expect(await outcome(send(OPEN, "image", { id }))).toBe("failed 131053");
    expect(await outcome(send(OPEN, "image", { link: "https://files.example/broken.png" }))).toBe("failed 131053");
    const { url, sha256 } = await api("GET", id);
    expect(sha256).toBe(createHash("sha256").update("%PDF-1").digest("hex"));
    const get = () => fetch(url, { headers: { authorization: authorization() } });
    expect(await (await get()).text()).toBe("%PDF-1");
    expect((await fetch(url)).status).toBe(401);
    clock.advance(5 * MINUTE);
    expect((await get()).status).toBe(404);
    expect((await api("POST", `${PN}/media`, form(product, "x", "video/webm"))).error.code).toBe(100);
    expect((await api("POST", `${PN}/media`, form(product, "x".repeat(6e5), "image/webp"))).error.code).toBe(131053);
  });

  it("from a customer lasts seven days", async () => {
    const { sandbox, api, clock, inbound } = await harness();
    await sandbox.customer(OPEN).sendMedia({ type: "image", bytes: Buffer.from("png"), mimeType: "image/png" });
    const [{ image }] = await inbound();
    expect((await api("GET", image.id)).file_size).toBe("3");
    clock.advance(7 * DAY);
    expect((await api("GET", image.id)).error.error_subcode).toBe(33);
  });

  it("is read whole from a form, wherever the chunks are cut", async () => {
    const dir = mkdtempSync(join(tmpdir(), "sandbox-form-"));
    onTestFinished(() => rmSync(dir, { recursive: true }));
    const contents = fc.array(fc.constantFrom("\r\n", "--", "\r\n--edg", "é", "x")).map((parts) => parts.join(""));
    const property = fc.asyncProperty(contents, fc.integer({ min: 1, max: 40 }), async (content, size) => {
      const part = (names: string, value: string) =>
        `--edge\r\nContent-Disposition: form-data; ${names}\r\n\r\n${value}\r\n`;
      const bytes = Buffer.from(`${part('name="file"; filename="f"', content)}${part('name="a"', "b")}--edge--\r\n`);
      async function* chunks() {
        for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
      }
      const { body, file } = await readMultipart(chunks(), "edge", dir);
      expect([body.a, readFileSync(file?.path ?? "", "utf8")]).toEqual(["b", content]);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });
});

describe("templates", () => {
  const path = `${WABA}/message_templates`;
  const definition = (text: string, more = {}) => ({
    name: "notice",
    language: "en_US",
    category: "utility",
    components: [{ type: "body", text, example: { body_text: [["one"]] } }],
    ...more,
  });

  it("are listed in pages", async () => {
    const { sandbox, api } = await harness();
    for (let n = 0; n < 30; n++) sandbox.addTemplate({ name: `t${n}`, components: [{ type: "BODY", text: "Hi" }] });
    const first = await api("GET", path);
    const second = await api("GET", `${path}?after=${first.paging.cursors.after}`);
    expect([first.data.length, second.data.length, second.paging.next]).toEqual([25, 15, undefined]);
    expect((await api("GET", `${path}?after=nonsense`)).error.code).toBe(131059);
    expect((await api("GET", `${path}?language=en&fields=name`)).data).toMatchObject([{ name: "follow_up" }]);
  });

  it("are checked, reviewed, edited and deleted", async () => {
    const { api, changes } = await harness();
    expect((await api("POST", path, definition("Your order is {{1}}"))).error.error_subcode).toBe(2388299);
    expect((await api("POST", path, definition("Order {{1}} is now {{2}} here."))).error.error_subcode).toBe(2388072);
    const { id, status } = await api("POST", path, definition("Please reject {{1}} now."));
    expect([status, (await api("GET", id)).status]).toEqual(["PENDING", "REJECTED"]);
    const { components } = definition("Order {{1}} is ready.");
    expect((await api("POST", id, { components })).success).toBe(true);
    expect((await api("POST", id, { components })).success).toBe(true);
    expect((await api("POST", id, { components })).error.error_user_msg).toContain("once a day");
    const events = (await changes("message_template_status_update")).map(({ event }) => event);
    expect(events.sort()).toEqual(["APPROVED", "APPROVED", "REJECTED"]);
    await api("POST", path, definition("Order {{1}} is ready.", { language: "de" }));
    await api("DELETE", `${path}?name=notice&hsm_id=${id}`);
    expect((await api("GET", `${path}?name=notice`)).data).toMatchObject([{ language: "de" }]);
    expect((await api("POST", path, definition("Order {{1}} is ready."))).error.error_user_msg).toContain("30 days");
  });

  it("need an uploaded sample for a media header", async () => {
    const { api } = await harness();
    const withHeader = (handle: string) => {
      const base = definition("Order {{1}} is ready.");
      const header = { type: "HEADER", format: "IMAGE", example: { header_handle: [handle] } };
      return api("POST", path, { ...base, components: [header, ...base.components] });
    };
    expect((await withHeader("made-up")).error.error_subcode).toBe(2388047);
    const { id } = await api("POST", `${SANDBOX.appId}/uploads?file_length=3&file_type=image/png`);
    const { h } = await api("POST", id, Buffer.from("png"), { file_offset: "0" });
    expect((await withHeader(h)).status).toBe("PENDING");
  });
});

describe("the account", () => {
  it("blocks only those who wrote lately, and reports the rest", async () => {
    const { api, text, outcome } = await harness();
    const body = { ...product, block_users: [{ user: OPEN }, { user: CLOSED }] };
    expect(await api("POST", `${PN}/block_users`, body)).toMatchObject({
      http: 400,
      error: { code: 139100 },
      block_users: { added_users: [{ input: OPEN }], failed_users: [{ input: CLOSED, errors: [{ code: 131047 }] }] },
    });
    expect(await outcome(text(OPEN))).toBe("failed 130403");
    await api("DELETE", `${PN}/block_users`, body);
    expect((await api("GET", `${PN}/block_users`)).data).toEqual([]);
  });

  it("keeps its profile, prompts, commerce settings and QR codes", async () => {
    const { api } = await harness();
    await api("POST", `${PN}/whatsapp_business_profile`, { ...product, about: "Open late" });
    expect((await api("GET", `${PN}/whatsapp_business_profile?fields=about,email`)).data[0].about).toBe("Open late");
    await api("POST", `${PN}/conversational_automation`, { prompts: ["Hours"] });
    const { conversational_automation } = await api("GET", `${PN}?fields=conversational_automation`);
    expect(conversational_automation.prompts).toEqual(["Hours"]);
    await api("POST", `${PN}/whatsapp_commerce_settings?is_cart_enabled=false`);
    expect((await api("GET", `${PN}/whatsapp_commerce_settings`)).data[0].is_cart_enabled).toBe(false);
    const { code } = await api("POST", `${PN}/message_qrdls`, { prefilled_message: "Hi", generate_qr_image: "SVG" });
    await api("POST", `${PN}/message_qrdls`, { code, prefilled_message: "Hello" });
    expect((await api("GET", `${PN}/message_qrdls`)).data).toMatchObject([{ code, prefilled_message: "Hello" }]);
    await api("DELETE", `${PN}/message_qrdls/${code}`);
    expect((await api("GET", `${PN}/message_qrdls/${code}`)).http).toBe(400);
  });

  it("counts what was sent", async () => {
    const { api, clock, text, template } = await harness();
    await text(OPEN);
    await text(CLOSED);
    await template(CLOSED, "hello_world");
    const now = Math.floor(clock.now() / 1000);
    const span = `.start(${now - 60}).end(${now + 60})`;
    const { analytics } = await api("GET", `${WABA}?fields=analytics${span}.granularity(MONTH)`);
    expect(analytics.data_points).toMatchObject([{ sent: 2, delivered: 2 }]);
    const priced = `${WABA}?fields=pricing_analytics${span}.dimensions(PRICING_CATEGORY,COUNTRY).granularity`;
    expect((await api("GET", `${priced}(MONTH)`)).error.code).toBe(100);
    expect((await api("GET", `${priced}(MONTHLY)`)).pricing_analytics.data[0].data_points).toMatchObject([
      { pricing_category: "SERVICE", volume: 1, cost: 0 },
      { pricing_category: "UTILITY", volume: 1, cost: 0.01 },
    ]);
  });

  it("takes a Flow from draft to deprecated", async () => {
    const { api } = await harness();
    const { id } = await api("POST", `${WABA}/flows`, { name: "booking", categories: ["OTHER"] });
    const upload = (json: string) =>
      api("POST", `${id}/assets`, form({ name: "flow.json", asset_type: "FLOW_JSON" }, json, "application/json"));
    expect(await upload("{")).toMatchObject({ http: 200, validation_errors: [{ error: "INVALID_JSON" }] });
    expect((await api("POST", `${id}/publish`)).error.code).toBe(139002);
    const screens = [{ id: "START", terminal: true, layout: { type: "SingleColumnLayout", children: [] } }];
    await upload(JSON.stringify({ version: "7.0", screens }));
    await api("POST", `${id}/publish`);
    expect((await api("DELETE", id)).error.code).toBe(139004);
    await api("POST", `${id}/deprecate`);
    expect((await api("GET", id)).status).toBe("DEPRECATED");
  });

  it("runs a group that people ask to join", async () => {
    const { sandbox, api, send, changes, statuses } = await harness();
    await api("POST", `${PN}/groups`, { ...product, subject: "Club", join_approval_mode: "approval_required" });
    const [{ group_id }] = (await changes("group_lifecycle_update"))[0].groups;
    await sandbox.customer(CLOSED).joinGroup(group_id);
    await expect(sandbox.customer(CLOSED).sayInGroup(group_id, "Hi")).rejects.toThrow("not in the group");
    const [{ join_request_id }] = (await api("GET", `${group_id}/join_requests`)).data;
    await api("POST", `${group_id}/join_requests`, { ...product, join_requests: [join_request_id] });
    await send(group_id, "text", { body: "Welcome" }, { recipient_type: "group" });
    const delivered = (await statuses()).find(({ status }) => status === "delivered");
    expect(delivered).toMatchObject({ recipient_id: group_id, recipient_participant_id: "12025550102" });
    await api("DELETE", `${group_id}/participants`, { ...product, participants: [{ user: CLOSED }] });
    expect((await api("GET", group_id)).participants).toEqual([]);
  });

  it("asks for call permission once a day", async () => {
    const { sandbox, api, send } = await harness();
    const name = "call_permission_request";
    const ask = () => send(OPEN, "interactive", { type: name, action: { name } });
    expect([(await ask()).http, (await ask()).error.code]).toEqual([200, 138009]);
    await sandbox.customer(OPEN).answerCallPermission(true);
    expect((await api("GET", `${PN}/call_permissions?user_wa_id=12025550101`)).permission.status).toBe("granted");
  });
});
