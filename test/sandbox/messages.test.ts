import { createHmac } from "node:crypto";
import { describe, expect, it } from "vitest";
import { SANDBOX } from "../../src/sandbox/index.js";
import { DAY } from "../../src/utils/clock.js";
import { bodyValues, CLOSED, harness, OPEN, PN } from "./harness.js";

describe("sending", () => {
  it("accepts text outside the window and fails it later, until the customer writes", async () => {
    const { sandbox, clock, text, template, outcome } = await harness();
    expect(await outcome(text(OPEN))).toBe("delivered");
    expect(await outcome(text(CLOSED))).toBe("failed 131047");
    expect(await outcome(template(CLOSED, "order_update", [bodyValues("7", "packed")]))).toBe("delivered");
    await sandbox.customer(CLOSED, { numberId: SANDBOX.secondPhoneNumberId }).say("Other number");
    expect(await outcome(text(CLOSED))).toBe("failed 131047");
    await sandbox.customer(CLOSED).say("Thanks");
    expect(await outcome(text(CLOSED))).toBe("delivered");
    clock.advance(DAY);
    expect(await outcome(text(CLOSED))).toBe("failed 131047");
    const shown = sandbox.customer(CLOSED).chat();
    expect(shown.map((message) => message.text)).toEqual([
      "Your order 7 is now packed. Reply here with any questions.",
      "Thanks",
      "Hello",
    ]);
  });

  it("reports statuses with ids, pricing and the callback data, under wamids that sort", async () => {
    const { sandbox, send, text, statuses, changes } = await harness();
    const first = await send(OPEN, "text", { body: "One" }, { biz_opaque_callback_data: "ours" });
    const second = await text(OPEN);
    expect(first.messages[0].id < second.messages[0].id).toBe(true);
    await sandbox.customer(OPEN).read();
    const own = (await statuses()).filter(({ id }) => id === first.messages[0].id);
    expect(own.map(({ status }) => status).sort()).toEqual(["delivered", "read", "sent"]);
    expect(own.find(({ status }) => status === "sent")).toMatchObject({
      recipient_id: "12025550101",
      recipient_user_id: sandbox.customer(OPEN).userId,
      biz_opaque_callback_data: "ours",
      pricing: { category: "service" },
    });
    expect((await changes())[0].contacts[0].profile.name).toBe("Sandbox Customer");
    expect(sandbox.accepted()[0]).toMatchObject({ to: OPEN, callbackData: "ours", status: "read" });
    expect(sandbox.acknowledged()).toContain(`${first.messages[0].id}:read`);
  });

  it("gives the wa_id that Meta would, and hides the number behind a username", async () => {
    const { sandbox, text, api, inbound } = await harness();
    const { brazil, mexico, argentina, username } = SANDBOX.customers;
    const ids = [];
    for (const to of [brazil, mexico, argentina, "(631) 555-0123"]) ids.push((await text(to)).contacts[0].wa_id);
    expect(ids).toEqual(["553187650001", "5215512345678", "5491123456789", "16315550123"]);
    await sandbox.customer(username).say("Hi");
    expect((await inbound())[0]).not.toHaveProperty("from");
    const body = { messaging_product: "whatsapp", recipient: username, text: { body: "Hi" } };
    expect((await api("POST", `${PN}/messages`, body)).contacts).toEqual([{ input: username, user_id: username }]);
    expect((await text(username)).error.code).toBe(131009);
  });

  it("refuses what breaks a limit or a shape, naming the parameter", async () => {
    const { sandbox, send } = await harness();
    const link = "https://files.example/a.png";
    const buttons = (...titles: string[]) => ({
      type: "button",
      body: { text: "Pick" },
      action: { buttons: titles.map((title, id) => ({ type: "reply", reply: { id: `${id}`, title } })) },
    });
    const cases: [string, unknown, string][] = [
      ["text", { body: "x".repeat(4097) }, "text.body"],
      ["text", { body: "x", colour: "red" }, "colour"],
      ["text", undefined, "text"],
      ["image", { link, caption: "x".repeat(1025) }, "image.caption"],
      ["image", { link, id: "1" }, "exactly one"],
      ["image", { id: "1" }, "attachment ID"],
      ["audio", { link, caption: "x" }, "caption"],
      ["location", { latitude: 91, longitude: 0 }, "latitude"],
      ["contacts", [{ name: { formatted_name: "Shop" } }], "name part"],
      ["interactive", buttons("a", "b", "c", "d"), "action.buttons"],
      ["interactive", buttons("a", "a"), "Duplicate"],
      ["interactive", buttons("x".repeat(21)), "title"],
      ["hologram", {}, "type"],
    ];
    for (const [type, content, named] of cases) {
      const { http, error } = await send(OPEN, type, content);
      expect([http, error.code, error.error_data.details]).toEqual([400, 100, expect.stringContaining(named)]);
    }
    expect(sandbox.accepted()).toEqual([]);
  });

  it("checks the token, its proof, the version and the id", async () => {
    const { sandbox, api, authorization } = await harness();
    expect(await api("GET", PN, undefined, { authorization: "Bearer other" })).toMatchObject({ http: 401 });
    const proof = createHmac("sha256", SANDBOX.appSecret).update(SANDBOX.accessToken).digest("hex");
    expect((await api("GET", `${PN}?appsecret_proof=${proof}`)).id).toBe(PN);
    expect((await api("GET", `${PN}?appsecret_proof=00`)).error.code).toBe(100);
    expect((await api("GET", `${PN}?fields=colour`)).error.code).toBe(100);
    expect((await api("GET", "999")).error.error_subcode).toBe(33);
    const old = await fetch(`${sandbox.url}/v17.0/${PN}`, { headers: { authorization: authorization() } });
    expect(await old.json()).toMatchObject({ error: { code: 2635 } });
  });

  it("limits one recipient to a burst of 45, then one in six seconds", async () => {
    const { sandbox, clock, text } = await harness({ webhookUrl: undefined });
    const answers = await Promise.all(Array.from({ length: 47 }, () => text(OPEN)));
    expect(answers.filter(({ error }) => error?.code === 131056)).toHaveLength(2);
    clock.advance(6000);
    expect((await text(OPEN)).http).toBe(200);
    sandbox.setLimits({ pair: false, perSecond: 2 });
    const burst = await Promise.all(Array.from({ length: 12 }, () => text(OPEN)));
    expect(new Set(burst.map(({ error }) => error?.code))).toEqual(new Set([undefined, 130429]));
  });

  it("checks a template's values against its definition", async () => {
    const { sandbox, template, outcome } = await harness();
    const button = (sub_type: string, value: object) => ({ type: "button", sub_type, index: "0", parameters: [value] });
    const code = [bodyValues("012345"), button("url", { type: "text", text: "012345" })];
    const offer = [bodyValues("10%"), button("copy_code", { type: "coupon_code", coupon_code: "TEN" })];
    const cases: [string, object[], string][] = [
      ["order_update", [bodyValues("1")], "refused 132000"],
      ["order_update", [bodyValues("1", "a\nb")], "refused 132018"],
      ["appointment_reminder", [bodyValues("a", "b")], "refused 100"],
      ["receipt_photo", [bodyValues("1")], "refused 132012"],
      ["follow_up", [], "refused 132001"],
      ["login_code", code.slice(0, 1), "refused 131008"],
      ["login_code", code, "delivered"],
      ["product_carousel", [bodyValues("garden")], "refused 132012"],
      ["seasonal_offer", offer, "failed 131049"],
    ];
    for (const [name, components, expected] of cases) {
      expect(await outcome(template(CLOSED, name, components)), name).toBe(expected);
    }
    const { marketing } = SANDBOX.customers;
    expect(await outcome(template(marketing, "seasonal_offer", offer))).toBe("delivered");
    await sandbox.customer(marketing).stopMarketing();
    expect(await outcome(template(marketing, "seasonal_offer", offer))).toBe("failed 131050");
  });
});

describe("the customer", () => {
  it("taps what the phone offers, and nothing else", async () => {
    const { sandbox, send, template, inbound } = await harness();
    const customer = sandbox.customer(OPEN);
    const sent = await template(OPEN, "confirm_booking", [bodyValues("Monday")]);
    const sections = [{ rows: [{ id: "r1", title: "Noon" }] }];
    await send(OPEN, "interactive", { type: "list", body: { text: "When?" }, action: { button: "Times", sections } });
    const parameters = { flow_message_version: "3", flow_name: "feedback", flow_cta: "Rate", flow_token: "t" };
    await send(OPEN, "interactive", { type: "flow", body: { text: "Rate us" }, action: { name: "flow", parameters } });
    await customer.tap("confirm");
    await customer.tap("r1");
    await customer.answerFlow({ stars: 5 });
    expect(await inbound()).toMatchObject([
      { type: "button", button: { text: "Confirm" }, context: { id: sent.messages[0].id } },
      { interactive: { list_reply: { id: "r1", title: "Noon" } } },
      { interactive: { nfm_reply: { response_json: '{"stars":5,"flow_token":"t"}' } } },
    ]);
    await expect(customer.tap("Maybe")).rejects.toThrow("Maybe");
  });

  it("edits, revokes and changes number", async () => {
    const { sandbox, clock, inbound, text, outcome } = await harness();
    const customer = sandbox.customer(CLOSED);
    const wamid = await customer.say("Helo");
    await customer.edit(wamid, "Hello");
    expect(customer.chat()[0]?.text).toBe("Hello");
    clock.advance(DAY / 2);
    await expect(customer.edit(wamid, "Late")).rejects.toThrow("15 minutes");
    await customer.revoke(wamid);
    await customer.changeNumber("+12025550120");
    const messages = await inbound();
    expect(messages.map(({ type }) => type)).toEqual(["text", "edit", "revoke", "system"]);
    expect(messages[3]).toMatchObject({ from: "12025550102", system: { wa_id: "12025550120" } });
    expect(await outcome(text("+12025550120"))).toBe("delivered");
  });
});
