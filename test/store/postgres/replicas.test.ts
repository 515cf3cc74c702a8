import { describe, expect, it } from "vitest";
import { contactAt } from "../../../src/people/contacts.js";
import { linkAddresses } from "../../../src/people/linking.js";
import { sendDue } from "../../../src/send/deferred.js";
import { pauseSending, resumeSending } from "../../../src/send/pause.js";
import { pruneReceipts } from "../../../src/store/engines/postgres-writer.js";
import { claimDue } from "../../../src/store/ledger.js";
import { pageOfMessages } from "../../../src/store/message-pages.js";
import { FORMAT_VERSION } from "../../../src/store/migrate.js";
import { openStore } from "../../../src/store/open.js";
import { MINUTE } from "../../../src/utils/clock.js";
import { OPEN, SANDBOX, startProduct } from "../../support/harness.js";
import { query } from "../../support/postgres-server.js";
import { deliver, inbound, seconds, status, webhook } from "../../support/webhooks.js";
import { emitChange, freshUrl, holdOpen, openUnpolled, twoReplicas } from "./support.js";

const OTHER = "+12025550131";
const USER_ID = "US.20000000000000000002";
const from = (address, id, more = {}) => webhook({ messages: [inbound(id, address.slice(1), id, more)] });
const texts = ({ messages }) => messages.map(({ text }) => text);

it("a commit on one replica wakes another by notification", async () => {
  const url = await freshUrl();
  const [a, b] = [await openUnpolled(url), await openUnpolled(url)];
  let wakes = 0;
  await b.watch(() => wakes++);
  // The first comes from starting to listen.
  await expect.poll(() => wakes).toBeGreaterThan(0);
  wakes = 0;
  await emitChange(a);
  await expect.poll(() => wakes).toBeGreaterThan(0);
});

describe("commits that land out of order", () => {
  it("are all seen by wait_for_message and by paging, when the first to begin is the last to end", async () => {
    const [a, b] = await twoReplicas();
    const at = (ago) => ({ timestamp: seconds(Date.now() - ago * MINUTE) });
    await deliver(a.webhookUrl, from(OPEN, "oldest", at(9)));
    const start = await b.call("wait_for_message", { timeoutSeconds: 0 });
    // The slow one has inserted its message, and so drawn its row number, when it meets this.
    const gate = await holdOpen(a.services.db, (tx) => tx.run("INSERT INTO search_queue (message_seq) VALUES (2)"));
    const slow = deliver(a.webhookUrl, from(OPEN, "slow", at(5)));
    await gate.blocks();
    await deliver(b.webhookUrl, from(OTHER, "quick", at(1)));
    const first = await b.call("wait_for_message", { cursor: start.cursor, timeoutSeconds: 0 });
    const page = await b.call("get_messages", { limit: 1 });
    expect([texts(first), texts(page)]).toEqual([["quick"], ["quick"]]);

    await gate.commit();
    await slow;
    expect(texts(await a.call("wait_for_message", { cursor: first.cursor, timeoutSeconds: 0 }))).toEqual(["slow"]);
    expect(texts(await a.call("get_messages", { cursor: page.nextCursor }))).toEqual(["slow", "oldest"]);
    expect(texts(await a.call("get_messages", { query: "slow" }))).toEqual(["slow"]);
  });

  it("cannot overtake one that has drawn its place in the change log", async () => {
    const url = await freshUrl();
    const db = await openUnpolled(url);
    await query(
      url,
      `CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN LOCK TABLE holds; RETURN NULL; END $$;
       CREATE TRIGGER stall AFTER INSERT ON changes FOR EACH ROW WHEN (NEW.message_id = 'slow') EXECUTE FUNCTION stall()`,
    );
    const gate = await holdOpen(db, (tx) => tx.run("LOCK TABLE holds"));
    const slow = emitChange(db, "slow");
    await gate.blocks();
    const quick = emitChange(db, "quick");
    const queued = `SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted
      AND pid IN (SELECT pid FROM pg_locks WHERE relation = 'receipts'::regclass)`;
    await expect.poll(() => db.all(queued)).toHaveLength(1);
    expect(await db.all("SELECT * FROM changes")).toEqual([]);
    await Promise.all([gate.commit(), slow, quick]);
    expect(await db.all("SELECT message_id AS id FROM changes ORDER BY seq")).toEqual([
      { id: "slow" },
      { id: "quick" },
    ]);
  });
});

it("a scheduled send that one replica has claimed is passed over, not waited for, and goes once", async () => {
  const [a, b] = await twoReplicas({ WHATSAPP_MCP_TOOLSETS: "all" });
  for (const [n, to] of [OPEN, OTHER].entries()) {
    await a.call("schedule_message", { to, body: to, sendAt: new Date(a.clock.now() + MINUTE + n).toISOString() });
  }
  a.clock.advance(2 * MINUTE);
  const claim = await holdOpen(a.services.db, (tx) =>
    claimDue(tx, "scheduled", a.clock.now(), [SANDBOX.phoneNumberId]),
  );
  await sendDue(b.services);
  expect(a.sends().map(({ body }) => body.to)).toEqual([OTHER]);
  await claim.commit();
  await Promise.all([a, b, a, b].map(({ services }) => sendDue(services)));
  expect(a.sends().map(({ body }) => body.to)).toEqual([OTHER, OPEN]);
});

describe("across replicas", () => {
  it("a pause and a cool-down hold", async () => {
    const [a, b] = await twoReplicas();
    await a.services.db.write((tx) => pauseSending(tx, undefined));
    expect((await b.fail("send_message", { to: OPEN, body: "1" })).code).toBe("sending_paused");
    await b.services.db.write(resumeSending);
    a.sandbox.failNext({ code: 80007 });
    await a.refuse("send_message", { to: OPEN, body: "2" });
    expect((await b.refuse("send_message", { to: OPEN, body: "3" })).data.scope).toBe("business_account");
    expect(a.sends()).toHaveLength(1);
  });

  it.each([
    ["the daily cap", { WHATSAPP_MCP_SENDS_PER_DAY: "7" }, (n) => `+120255501${10 + n}`],
    ["one new person's burst", { WHATSAPP_MCP_RECIPIENT_BURST: "7" }, () => OTHER],
  ])("%s is kept under a race", async (_, env, to) => {
    const replicas = await twoReplicas(env);
    const started = replicas[0].clock.now();
    const racing = Array.from({ length: 24 }, (_, n) =>
      replicas[n % 2].call("send_message", { to: to(n), body: `${n}`, waitSeconds: 0 }).catch(String),
    );
    const refusals = (await Promise.all(racing)).filter((answer) => typeof answer === "string");
    const regained = env.WHATSAPP_MCP_RECIPIENT_BURST ? Math.floor((replicas[0].clock.now() - started) / 6000) : 0;
    expect(refusals.filter((refusal) => !refusal.includes("-32004"))).toEqual([]);
    expect(replicas[0].sends().length).toBeGreaterThanOrEqual(7);
    expect(replicas[0].sends().length).toBeLessThanOrEqual(7 + regained);
  });

  it("a send and a status that wait for a contact follow it into a merge, with no deadlock", async () => {
    const [a, b] = await twoReplicas();
    a.sandbox.holdWebhooks();
    const { db } = a.services;
    await a.call("send_message", { to: OTHER, body: "By number", waitSeconds: 0 });
    const earlier = await a.call("send_message", { to: USER_ID, body: "By user id", waitSeconds: 0 });
    let runs = 0;
    let waiting;
    await db.write(async (tx) => {
      runs++;
      await contactAt(tx, USER_ID, 0);
      const failed = status(earlier.wamid, "failed", {
        recipient_id: undefined,
        recipient_user_id: USER_ID,
        errors: [{ code: 131026 }],
      });
      const blocked = `SELECT DISTINCT pid FROM pg_locks
        WHERE relation = 'contacts'::regclass AND cardinality(pg_blocking_pids(pid)) > 0`;
      const sending = b.call("send_message", { to: USER_ID, body: "During", waitSeconds: 0 });
      await expect.poll(() => db.all(blocked)).toHaveLength(1);
      waiting = Promise.all([sending, deliver(b.webhookUrl, webhook({ statuses: [failed] }))]);
      await expect.poll(() => db.all(blocked)).toHaveLength(2);
      await linkAddresses(tx, [OTHER, USER_ID], 0);
    });
    await waiting;
    expect(runs).toBe(1);
    expect((await b.call("list_conversations")).conversations).toMatchObject([{ lastFailure: { id: earlier.id } }]);
    expect(texts(await b.call("get_messages", { contact: OTHER }))).toEqual(["During", "By user id", "By number"]);
    expect(await db.all("SELECT 1 FROM conversations")).toHaveLength(1);
  });

  it("a webhook about several people holds none of them while it waits for the next", async () => {
    const [a, b] = await twoReplicas();
    await deliver(a.webhookUrl, from(OTHER, "known"));
    const busy = await holdOpen(a.services.db, (tx) => contactAt(tx, OTHER, 0));
    const both = [inbound("one", OPEN.slice(1), "one"), inbound("two", OTHER.slice(1), "two")];
    const taking = deliver(a.webhookUrl, webhook({ messages: both }));
    await busy.blocks();
    await b.call("send_message", { to: OPEN, body: "Not held up" });
    await Promise.all([busy.commit(), taking]);
    expect(texts(await b.call("get_messages", { direction: "in" })).sort()).toEqual(["known", "one", "two"]);
  });
});

it("the loser of a deadlock runs again", async () => {
  const db = await openUnpolled(`${await freshUrl()}${encodeURIComponent(" -c deadlock_timeout=20")}`);
  const holding = new Set();
  let runs = 0;
  const crossing = (first, second) =>
    db.write(async (tx) => {
      runs++;
      await tx.lock(first);
      // A lock is known to be held only once a later statement has been answered.
      await tx.get("SELECT 1");
      holding.add(first);
      await expect.poll(() => holding.size).toBe(2);
      await tx.lock(second);
      return first;
    });
  expect(await Promise.all([crossing("x", "y"), crossing("y", "x")])).toEqual(["x", "y"]);
  expect(runs).toBeGreaterThan(2);
});

it("reads go on while every writer waits for one lock", async () => {
  const db = await openUnpolled(await freshUrl());
  const gate = await holdOpen(db, (tx) => tx.lock("hot"));
  const writes = Array.from({ length: 30 }, () => db.write((tx) => tx.lock("hot")));
  await gate.blocks(9);
  expect(await db.get("SELECT 1 AS one")).toEqual({ one: 1 });
  await Promise.all([gate.commit(), ...writes]);
});

it("a page of a long history reads about a page", async () => {
  const { services } = await startProduct();
  const { db } = services;
  await db.write(async (tx) => {
    await tx.run(`INSERT INTO messages (id, wamid, number_id, contact_id, direction, source, type, at, position, target)
      SELECT n, 'w' || n, '1', n % 100, 'in', 'live', 'text', n, lpad(n::text, 14, '0'),
        CASE WHEN n % 10 = 0 THEN 'w' || n - 1 END FROM generate_series(1, 5000) n`);
    await tx.run("ANALYZE messages");
  });
  const read =
    "SELECT seq_tup_read + idx_tup_fetch AS total FROM pg_stat_xact_user_tables WHERE relid = 'messages'::regclass";
  await db.write(async (tx) => {
    // After five runs, Postgres may switch a statement to a plan that ignores its values.
    for (let run = 0; run < 14; run++) {
      const before = (await tx.get(read)).total;
      const filter = { numberIds: ["1"], contactId: run % 2 ? "7" : undefined };
      expect(await pageOfMessages(tx, filter, 20)).toHaveLength(20);
      expect((await tx.get(read)).total - before).toBeLessThan(200);
    }
  });
});

it("old receipts are pruned, and recent ones kept", async () => {
  const db = await openUnpolled(await freshUrl());
  await db.write((tx) => tx.run("UPDATE receipts SET at = at - interval '1 hour'"));
  expect(await db.all("SELECT 1 FROM receipts")).toHaveLength(2);
  await db.write(pruneReceipts, { volatile: true });
  expect(await db.all("SELECT at > now() - interval '1 hour' AS recent FROM receipts")).toEqual([{ recent: true }]);
});

it("a newer format is refused untouched", async () => {
  const databaseUrl = await freshUrl();
  await query(
    databaseUrl,
    `CREATE TABLE migrations (version INTEGER); INSERT INTO migrations VALUES (${FORMAT_VERSION + 1})`,
  );
  await expect(openStore({ dataDir: "", databaseUrl })).rejects.toMatchObject({ code: "store_too_new" });
  const tables = await query(databaseUrl, "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()");
  expect(tables).toEqual([{ tablename: "migrations" }]);
  expect(await query(databaseUrl, "SELECT * FROM migrations")).toEqual([{ version: FORMAT_VERSION + 1 }]);
});
