import fc from "fast-check";
import { expect, inject, it } from "vitest";
import { forget } from "../../src/operations/forget.js";
import { decideAndSend, pendingApprovals } from "../../src/send/approvals.js";
import { findByAlias } from "../../src/store/contacts.js";
import { initialSchema } from "../../src/store/migrations/001-initial.js";
import { storeFile } from "../../src/store/open.js";
import { DAY, isoTime } from "../../src/utils/clock.js";
import { openSqlite } from "../../src/utils/sqlite.js";
import { startWorld } from "../support/harness.js";
import { sendAllDue } from "../support/timing.js";
import { webhook } from "../support/webhooks.js";
import { daysAgo, moves, reported, startDesk, writes } from "./support.js";

const [OLD, NEW] = ["+12025550140", "+12025550141"];
const ana = { phone: OLD.slice(1), user: "US.1", name: "Ana" };
const anaLater = { phone: NEW.slice(1), user: "US.2" };
const ben = { phone: OLD.slice(1), user: "US.3", name: "Ben" };
const ALL_TOOLS = { env: { WHATSAPP_MCP_TOOLSETS: "all" } };
const hello = (to) => ({ to, name: "hello_world", waitSeconds: 0 });

it.each([
  ["with her user ids", ana, anaLater],
  ["with numbers alone", { phone: ana.phone }, { phone: anaLater.phone }],
])("a status that names her old number with his user id joins nobody, after a change %s", async (_, before, after) => {
  const { arrive, texts, services, clock } = await startDesk();
  await arrive(writes(before, "secret", daysAgo(210)), moves(before, after, daysAgo(200)));
  await arrive(reported(ben, "wamid.sent"), writes(ben, "hello"));
  expect([await texts(OLD), await texts(NEW)]).toEqual([["hello"], ["secret"]]);
  await forget(services.db, OLD, { dropOptOut: true, now: clock.now() });
  expect([await texts(OLD), await texts(NEW)]).toEqual([[], ["secret"]]);
});

it("a user id that contradicts a number's known one is someone else, with no notice at all", async () => {
  const { arrive, texts, call, sandbox, sends, clock, services } = await startDesk(ALL_TOOLS);
  sandbox.holdWebhooks();
  const ring = {
    id: "wacid.1",
    from: ana.phone,
    event: "connect",
    direction: "USER_INITIATED",
    timestamp: daysAgo(99),
  };
  await arrive(writes(ana, "secret", daysAgo(100)), webhook({ calls: [ring] }, { field: "calls" }));
  await call("update_contact", { contact: OLD, addNote: "Allergic to latex", optOut: true });
  const { wamid } = await call("send_template", hello(OLD));
  await call("schedule_message", { to: OLD, body: "for Ana", sendAt: isoTime(clock.now() + DAY) });
  await arrive(reported(ben, wamid), writes(ben, "hello"));

  expect(await texts(OLD)).toEqual(["hello"]);
  expect((await call("list_calls", { contact: OLD })).calls).toEqual([]);
  expect((await call("list_calls", { contact: "US.1" })).calls).toHaveLength(1);
  expect((await call("find_contacts")).contacts).toMatchObject([
    { contact: "US.1", name: "Ana", optedOut: true, contactNotes: [{}] },
    { contact: OLD, name: "Ben", optedOut: false, contactNotes: [] },
  ]);
  clock.advance(DAY);
  await sendAllDue(services);
  expect(sends().at(-1).body).toMatchObject({ recipient: "US.1", text: { body: "for Ana" } });
});

it("an earlier holder with no other address can be read, but not written to", async () => {
  const { arrive, texts, call, fail, sends } = await startDesk();
  await arrive(writes({ phone: ana.phone }, "secret", daysAgo(200)), moves({ phone: "12025550142" }, ben));
  const { conversations } = await call("list_conversations");
  expect(conversations.map(({ contact }) => contact)).toEqual([OLD, `former:${OLD}:1`]);
  expect([await texts(OLD), await texts(`former:${OLD}:1`)]).toEqual([[], ["secret"]]);
  expect((await fail("send_template", hello(`former:${OLD}:1`))).message).toContain("belongs to somebody else");
  expect(sends()).toEqual([]);
});

it("a send that awaits approval when its number passes on hides no other, and fails once approved", async () => {
  const { arrive, call, services, sends } = await startDesk({ env: { WHATSAPP_MCP_APPROVAL: "all" } });
  const numberIds = services.settings.phoneNumberIds;
  await arrive(writes({ phone: ana.phone }, "secret", daysAgo(200)));
  const { id } = await call("send_template", hello(OLD));
  await call("send_template", hello(NEW));
  await arrive(moves({ phone: "12025550142" }, ben));
  expect((await pendingApprovals(services, numberIds)).map(({ to }) => to)).toEqual([`former:${OLD}:1`, NEW]);
  expect((await decideAndSend(services, { id, approve: true, numberIds })).error).toContain("belongs to somebody else");
  expect(sends()).toEqual([]);
});

it.each([
  [
    "user_id_update",
    () => ({
      user_id_update: [{ wa_id: ana.phone, user_id: { previous: "US.1", current: "US.9" }, timestamp: daysAgo(2) }],
    }),
  ],
  [
    "messages",
    () =>
      writes({ ...ana, user: "US.9" }, "notice", daysAgo(2), {
        type: "system",
        system: { type: "user_changed_user_id", user_id: "US.9" },
      }).entry[0].changes[0].value,
  ],
])("a new user id on the same number is one person again once %s says so", async (field, value) => {
  const { arrive, texts } = await startDesk();
  await arrive(writes(ana, "one", daysAgo(9)), writes({ ...ana, user: "US.9" }, "two", daysAgo(1)));
  expect(await texts(OLD)).toEqual(["two"]);
  await arrive(webhook(value(), { field }));
  expect(await texts(OLD)).toEqual(["one", "two"]);
});

it("a send to a number that its owner left follows them for 30 days, and is then refused with both readings", async () => {
  const { arrive, call, fail, clock, services, sandbox, sends } = await startDesk(ALL_TOOLS);
  sandbox.holdWebhooks();
  await arrive(writes(ana, "hi", daysAgo(40)));
  await call("schedule_message", { to: OLD, body: "for Ana", sendAt: isoTime(clock.now() + 2 * DAY) });
  await arrive(moves(ana, anaLater, daysAgo(29)));
  const keyed = { ...hello(OLD), idempotencyKey: "first" };
  expect(await call("send_template", keyed)).toMatchObject({ to: NEW });

  clock.advance(2 * DAY);
  const refusal = await fail("send_template", hello(OLD));
  expect(refusal).toMatchObject({ code: "invalid_phone_number", details: { formerOwner: NEW } });
  expect(refusal.message).toMatch(/now at \+12025550141, or whoever has it today/);
  expect((await fail("update_contact", { contact: OLD, name: "Ben" })).code).toBe("invalid_phone_number");
  expect(await call("send_template", keyed)).toMatchObject({ to: NEW, duplicate: true });
  await sendAllDue(services);
  expect(sends().map(({ body }) => body.to)).toEqual([NEW, NEW]);
});

/** Three people who share four numbers over time. A number rests between holders, and each move brings a new user id. */
function story(run, steps) {
  const phone = (n) => `1202${String(run * 4 + n).padStart(7, "0")}`;
  const people = [0, 1, 2].map((n) => ({ phone: phone(n), user: `US.${run}x${n}` }));
  const ids = people.map(({ user }) => [user]);
  let free = phone(3);
  const bodies = steps.flatMap(({ who, what }, step) => {
    const [person, at, name] = [people[who], daysAgo(2000 - step * 60), `${run}.${step}.${who}`];
    if (what === "status") return reported(person, `wamid.${name}`, at);
    if (what === "message") return writes(person, name, at);
    if (what === "hidden") return writes({ phone: undefined, user: person.user }, name, at);
    people[who] = { phone: free, user: `US.${run}x${who}x${step}` };
    free = person.phone;
    ids[who].push(people[who].user);
    return what === "move" ? moves(person, people[who], at) : [];
  });
  return { bodies, ids };
}

it("in any order of number changes, statuses and messages, two people whom Meta never linked are never one contact", async () => {
  const { arrive, services } = await startDesk({ webhooks: false });
  const step = fc.record({
    who: fc.nat(2),
    what: fc.constantFrom("message", "hidden", "status", "move", "move", "move with no notice"),
    arrival: fc.array(fc.nat(99), { minLength: 1, maxLength: 2 }),
  });
  let run = 0;
  const property = fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 12 }), async (steps) => {
    const { bodies, ids } = story(++run, steps);
    const told = steps.filter(({ what }) => what !== "move with no notice");
    const order = told.flatMap(({ arrival }, index) => arrival.map((place) => ({ place, body: bodies[index] })));
    await arrive(...order.sort((a, b) => a.place - b.place).map(({ body }) => body));

    const owners = new Map();
    for (const [who, own] of ids.entries()) {
      const found = await Promise.all(own.map((id) => findByAlias(services.db, id)));
      const contacts = new Set(found.flatMap((contact) => contact?.id ?? []));
      for (const id of contacts) expect(owners.get(id) ?? who).toBe(who);
      for (const id of contacts) owners.set(id, who);
      // Nor is one person ever two, where Meta told of each move.
      if (!steps.some((one) => one.who === who && !told.includes(one))) expect(contacts.size).toBeLessThan(2);
    }
    const said = await services.db.all("SELECT contact_id, text FROM messages WHERE text LIKE ?", [`${run}.%`]);
    for (const { contact_id, text } of said) expect(owners.get(contact_id)).toBe(Number(text.at(-1)));
  });
  await fc.assert(property, {
    seed: 11,
    numRuns: inject("postgresUrl") ? 6 : 40,
    endOnFailure: true,
  });
});

it.skipIf(inject("postgresUrl"))("a store of format 1 learns which user id goes with each number", async () => {
  const world = await startWorld();
  const old = openSqlite(storeFile(world.dataDir));
  old.exec(`${initialSchema("sqlite").join(";")};
    CREATE TABLE migrations (version INTEGER PRIMARY KEY); INSERT INTO migrations VALUES (1);
    INSERT INTO contacts VALUES ('con_1', '${OLD}', 'Ana', NULL, 1, 0, 1, 1, 5000);
    INSERT INTO aliases VALUES ('${OLD}', 'con_1', '${OLD}', 1, 0, 0), ('US.1', 'con_1', 'US.1', 1, 0, 0)`);
  old.close();
  const { arrive, card } = await startDesk({ world });
  await arrive(writes(ben, "hello"));
  expect([await card("ana"), await card("ben")]).toMatchObject([
    { contact: "US.1", optOut: { how: "whatsapp", timestamp: isoTime(5000) } },
    { contact: OLD, optedOut: false },
  ]);
});
