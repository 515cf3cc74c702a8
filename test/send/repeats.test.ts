import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createKey } from "../../src/access/keys.js";
import { settle } from "../../src/operations/settle.js";
import { withContactPinned } from "../../src/people/reach.js";
import { DAY, HOUR, MINUTE } from "../../src/utils/clock.js";
import { startDesk } from "../support/desk.js";
import { CLOSED, connect, OPEN, SANDBOX, startProduct, tempDir } from "../support/harness.js";
import { jpeg } from "../support/media-samples.js";
import { sendAllDue } from "../support/timing.js";

const hello = { to: OPEN, body: "Hello", waitSeconds: 0 };
const { phoneNumberId: FIRST, secondPhoneNumberId: SECOND_NUMBER } = SANDBOX;
const TWO_NUMBERS = { WHATSAPP_PHONE_NUMBER_ID: `${FIRST},${SECOND_NUMBER}` };

it("a send of unknown outcome does not go again, however it is asked for, until it is settled", async () => {
  const { call, fail, say, sandbox, clock, services, sends } = await startDesk({
    env: { WHATSAPP_MCP_TOOLSETS: "all" },
  });
  sandbox.failNext({ drop: "before-accept" });
  const { details } = await fail("send_message", hello);
  const wamid = await say("Anyone there?");
  clock.advance(DAY - MINUTE);
  for (const more of [{}, { idempotencyKey: "new" }, { replyTo: wamid }, { body: "Hello\n" }]) {
    expect(await fail("send_message", { ...hello, ...more })).toMatchObject({
      code: "send_outcome_unknown",
      details: { id: details.id },
    });
  }
  await call("schedule_message", { to: OPEN, body: "Hello", sendAt: new Date(clock.now() + MINUTE).toISOString() });
  clock.advance(MINUTE);
  await sendAllDue(services);
  await call("send_message", { ...hello, body: "Something else" });
  await settle(services, details.id, "failed");
  await call("send_message", hello);
  expect(sends().map(({ body }) => body.text.body)).toEqual(["Hello", "Something else", "Hello"]);
});

it("a keyed repeat gets its first result after its template was paused or its file removed", async () => {
  const root = tempDir();
  const { call, fail, sandbox, sends } = await startDesk({ env: { WHATSAPP_MCP_MEDIA_ROOTS: root } });
  const path = join(root, "bill.txt");
  writeFileSync(path, "Your bill");
  const calls = [
    [
      "send_template",
      {
        to: OPEN,
        name: "order_update",
        values: [
          { name: "1", value: "A" },
          { name: "2", value: "B" },
        ],
        idempotencyKey: "a",
        waitSeconds: 0,
      },
    ],
    ["send_media", { to: OPEN, path, idempotencyKey: "b", waitSeconds: 0 }],
  ];
  const firsts = [await call(...calls[0]), await call(...calls[1])];
  await sandbox.cause("template-paused");
  await sandbox.settled();
  rmSync(path);
  for (const [index, [tool, args]] of calls.entries()) {
    expect(await call(tool, args)).toMatchObject({ id: firsts[index].id, duplicate: true });
    expect((await fail(tool, { ...args, to: CLOSED })).code).not.toBe("internal_error");
  }
  expect(sends()).toHaveLength(2);
});

it("a reply that names no number follows its quote or the open window, and a reminder keeps to the first", async () => {
  const { call, say, sends } = await startDesk({ env: TWO_NUMBERS });
  const wamid = await say("Hello", CLOSED, { numberId: SECOND_NUMBER });
  const to = { to: CLOSED, waitSeconds: 0 };
  expect((await call("send_message", { ...to, body: "One" })).notes.join()).toContain(SECOND_NUMBER);
  await call("send_template", { ...to, name: "hello_world" });
  await say("And here", CLOSED);
  await call("send_message", { ...to, body: "Two", replyTo: wamid });
  await call("send_message", { ...to, body: "Three" });
  expect(sends().map(({ path }) => /\d{15}/.exec(path)[0])).toEqual([SECOND_NUMBER, FIRST, SECOND_NUMBER, FIRST]);
});

it("a file that names no number is sent on from the number that received it", async () => {
  const { call, sandbox, sends } = await startProduct({ env: TWO_NUMBERS });
  await sandbox
    .customer(CLOSED, { numberId: SECOND_NUMBER })
    .sendMedia({ type: "image", bytes: jpeg(), mimeType: "image/jpeg" });
  await sandbox.settled();
  const [{ id }] = (await call("get_messages", { contact: CLOSED })).messages;
  await call("send_media", { to: CLOSED, mediaId: id });
  await call("send_interactive", {
    to: CLOSED,
    body: "This one?",
    buttons: [{ id: "y", title: "Yes" }],
    headerMedia: id,
  });
  expect(sends().map(({ path }) => path.includes(SECOND_NUMBER))).toEqual([true, true]);
});

it("a file that names no number is sent on from the number that uploaded it", async () => {
  const { call, say, sends } = await startDesk({ env: TWO_NUMBERS });
  await say("Hello", CLOSED, { numberId: SECOND_NUMBER });
  const { id } = await call("send_media", { to: CLOSED, base64: jpeg().toString("base64") });
  await call("send_media", { to: CLOSED, mediaId: id, caption: "Once more" });
  expect(sends().map(({ path }) => path.includes(SECOND_NUMBER))).toEqual([true, true]);
});

it("with two numbers, a key for one person puts that person's file in a template, and no other", async () => {
  const { app, sandbox, services, sends } = await startProduct({ env: TWO_NUMBERS });
  const fileFrom = async (person) => {
    const customer = sandbox.customer(person, { numberId: SECOND_NUMBER });
    await customer.sendMedia({ type: "image", bytes: jpeg(), mimeType: "image/jpeg" });
    await sandbox.settled();
    return (await services.db.all("SELECT media_id FROM media")).map(({ media_id }) => media_id);
  };
  const [own] = await fileFrom(CLOSED);
  const other = (await fileFrom(OPEN)).find((id) => id !== own);
  const pinned = await withContactPinned(services, ["send", `contacts:${CLOSED}`]);
  const { call, fail } = await connect(app, { caller: { id: "key", ...pinned } });
  const receipt = (id) => ({ to: CLOSED, name: "receipt_photo", values: { 1: "7", "header.media": id } });
  for (const args of [receipt(other), receipt("404"), { ...receipt(own), phoneNumberId: FIRST }]) {
    expect((await fail("send_template", args)).code).toBe("resource_not_found");
  }
  await call("send_template", receipt(own));
  expect(sends().map(({ path }) => path.includes(SECOND_NUMBER))).toEqual([true]);
});

it("`inbound` on a key for one number covers only those who wrote to that number", async () => {
  const { app, say } = await startDesk({ env: TWO_NUMBERS });
  const caller = { id: "key", scopes: ["send", `numbers:${FIRST}`], allowedRecipients: ["inbound"] };
  const { call, fail } = await connect(app, { caller });
  await say("Hello", CLOSED, { numberId: SECOND_NUMBER });
  expect((await fail("send_message", { ...hello, to: CLOSED })).code).toBe("recipient_not_allowed");
  await say("Hello", CLOSED);
  await call("send_message", { ...hello, to: CLOSED });
});

it("today's daily cap binds what a key scheduled under a higher one", async () => {
  const { app, world, services, clock, sends } = await startProduct({ env: { WHATSAPP_MCP_TOOLSETS: "all" } });
  const { id } = await createKey(services, { name: "agent", scopes: ["send"] });
  const { call } = await connect(app, { caller: { id } });
  const sendAt = new Date(clock.now() + MINUTE).toISOString();
  for (const body of ["1", "2", "3", "4"]) await call("schedule_message", { to: OPEN, body, sendAt });
  const lowered = await startProduct({ world, env: { WHATSAPP_MCP_SENDS_PER_DAY: "2" } });
  clock.advance(MINUTE);
  await sendAllDue(lowered.services);
  expect(sends()).toHaveLength(2);
});

describe("when time jumps", () => {
  it("back, a repeat waits no longer than it asked", async () => {
    const { call, sandbox, clock } = await startProduct();
    sandbox.holdWebhooks();
    await call("send_message", hello);
    clock.advance(-HOUR);
    expect(await call("send_message", { ...hello, waitSeconds: 0.05 })).toMatchObject({ duplicate: true });
    clock.advance(HOUR);
  });

  it("ahead, a paced send that slept through its slot is overdue", async () => {
    const { call, fail, clock, sends } = await startProduct({ env: { WHATSAPP_MCP_SENDS_PER_SECOND: "1" } });
    clock.slowDown();
    await call("send_message", hello);
    const paced = fail("send_message", { ...hello, body: "Paced" });
    await expect.poll(() => clock.sleeping(100)).toBeGreaterThan(1);
    clock.advance(5 * HOUR);
    expect([(await paced).code, sends().length]).toEqual(["schedule_overdue", 1]);
  });
});

describe("a limit holds only what it is about", () => {
  it("131048 on a template stops sends outside a window, and on a reply all", async () => {
    const { call, refuse, say, sandbox } = await startDesk();
    const template = { to: CLOSED, name: "hello_world", waitSeconds: 0 };
    await say("Hello");
    sandbox.failNext({ code: 131048 }, { path: /\/messages$/ });
    await refuse("send_template", template);
    await call("send_message", hello);
    expect((await refuse("send_template", template)).message).toContain("was not made");
    sandbox.failNext({ code: 131048 }, { path: /\/messages$/ });
    await refuse("send_message", { ...hello, body: "Two" });
    expect((await refuse("send_message", { ...hello, body: "Three" })).message).toContain("was not made");
  });

  it("613 stops only its endpoint", async () => {
    const { call, refuse, sandbox } = await startDesk({ env: { WHATSAPP_MCP_TOOLSETS: "all" } });
    sandbox.failNext({ code: 613 }, { path: "call_permissions" });
    await refuse("get_call_permission", { contact: OPEN });
    await call("send_message", hello);
    await call("get_business_profile");
    expect((await refuse("get_call_permission", { contact: OPEN })).message).toContain("was not made");
  });
});

describe("whenWindowOpens", () => {
  const held = { to: CLOSED, body: "Your results are in", whenWindowOpens: true, waitSeconds: 0 };

  it("holds a text until they write, sends it once, and leaves their question owed", async () => {
    const { call, say, clock, services, sends, conversation } = await startDesk();
    const { id, status } = await call("send_message", held);
    clock.advance(6 * DAY);
    expect([status, (await call("send_message", held)).duplicate]).toEqual(["scheduled", true]);
    await sendAllDue(services);
    expect(sends()).toEqual([]);
    for (const text of ["Hello", "Anyone?"]) {
      await say(text, CLOSED);
      await sendAllDue(services);
    }
    expect(sends().map(({ body }) => body.biz_opaque_callback_data)).toEqual([id]);
    expect((await conversation(CLOSED)).awaitingReply).toBe(true);
    expect((await call("send_message", { ...held, body: "At once" })).status).toBe("accepted");
  });

  it("gives up after seven days, and is named by the window's error", async () => {
    const { call, fail, say, clock, services, sends } = await startDesk();
    const { id } = await call("send_message", held);
    clock.advance(7 * DAY);
    await say("Too late", CLOSED);
    await sendAllDue(services);
    expect([(await call("get_message", { id })).error.code, sends()]).toEqual(["schedule_overdue", []]);
    expect((await fail("send_message", { to: "+12025550150", body: "Hi", waitSeconds: 30 })).nextStep).toContain(
      "whenWindowOpens",
    );
  });
});
