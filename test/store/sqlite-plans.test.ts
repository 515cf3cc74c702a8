import { expect, it, onTestFinished } from "vitest";
import { pageOfConversations } from "../../src/store/conversations.js";
import { hasDue, latestWithContent, unknownSendsTo } from "../../src/store/ledger.js";
import { pageOfMessages } from "../../src/store/message-pages.js";
import { countUnread, findByWamid, latestFailure, unansweredIn } from "../../src/store/messages.js";
import { openStore } from "../../src/store/open.js";
import { tempDir } from "../support/harness.js";

const THREAD = { contact_id: "con_1", number_id: "1", answer_position: "" };
const numberIds = ["1"];
const messages = (filter) => (sql) => pageOfMessages(sql, { numberIds, ...filter }, 20);
const conversations = (filter) => (sql) => pageOfConversations(sql, { numberIds, ...filter }, 20);

/** With any other index, each of these reads a person's or a number's whole history. */
const READS = [
  ["messages_unknown", (sql) => unknownSendsTo(sql, "con_1")],
  ["messages_by_content", (sql) => latestWithContent(sql, "con_1", "digest")],
  ["messages_by_wamid", (sql) => findByWamid(sql, "wamid.1", numberIds)],
  ["messages_due", (sql) => hasDue(sql, "scheduled", 0, numberIds)],
  ["messages_unread", (sql) => countUnread(sql, THREAD, 10)],
  ["messages_failed", (sql) => latestFailure(sql, THREAD)],
  ["messages_by_contact", (sql) => unansweredIn(sql, THREAD, 10)],
  ["messages_by_contact", messages({ contactId: "con_1" })],
  ["messages_by_position", messages({})],
  ["messages_received", messages({ direction: "in" })],
  ["messages_stopped", messages({ status: "failed" })],
  ["messages_due", messages({ status: "scheduled" })],
  ["conversations_by_position", conversations({})],
  ["conversations_awaiting", conversations({ awaitingReply: true })],
  ["conversations_with_people", conversations({ owner: "human" })],
  ["PRIMARY", conversations({ contactId: "con_1" })],
];

it("frequent reads use the index that was made for them", async () => {
  const db = await openStore({ dataDir: tempDir() });
  onTestFinished(() => db.close());
  const used = [];
  const explain = async (statement, values) => {
    const steps = await db.all(`EXPLAIN QUERY PLAN ${statement}`, values);
    const plan = steps.map(({ detail }) => detail).join("; ");
    used.push(/USING (?:(?:COVERING )?INDEX )?(\w+)/.exec(plan)?.[1] ?? plan);
  };
  const sql = { dialect: "sqlite", get: explain, all: (...query) => explain(...query).then(() => []) };
  for (const [, read] of READS) await read(sql);
  expect(used).toEqual(READS.map(([index]) => index));
});
