import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { FORMAT_VERSION } from "../../src/store/migrate.js";
import { openStore, storeFile } from "../../src/store/open.js";
import { openSqlite } from "../../src/utils/sqlite.js";
import { runCommand } from "../support/command.js";
import { OPEN, startProduct, tempDir } from "../support/harness.js";
import { inbound, postSigned, webhook } from "../support/webhooks.js";

const SQLITE = { env: { WHATSAPP_MCP_DATABASE_URL: "" } };
const hello = { to: OPEN, body: "Hello" };

it.skipIf(process.platform === "win32")("is readable by its owner only", async () => {
  const dataDir = join(tempDir(), "new", "folder");
  await (await openStore({ dataDir })).close();
  chmodSync(storeFile(dataDir), 0o644);
  const db = await openStore({ dataDir });
  onTestFinished(() => db.close());
  await db.write((tx) => tx.run("DELETE FROM holds"));
  expect(statSync(dataDir).mode & 0o777).toBe(0o700);
  expect(readdirSync(dataDir).map((file) => statSync(join(dataDir, file)).mode & 0o777)).toEqual([0o600, 0o600, 0o600]);
});

it("from a newer release is refused untouched", async () => {
  const dataDir = tempDir();
  const db = await openStore({ dataDir });
  await db.write((tx) => tx.run("INSERT INTO migrations (version) VALUES (?)", [FORMAT_VERSION + 1]));
  await db.close();
  const before = readFileSync(storeFile(dataDir));
  await expect(openStore({ dataDir })).rejects.toMatchObject({ code: "store_too_new" });
  expect(readFileSync(storeFile(dataDir)).equals(before)).toBe(true);
});

it("that is no database is named as the cause, and left alone", async () => {
  const dataDir = tempDir();
  writeFileSync(storeFile(dataDir), "These are somebody's notes. ".repeat(50));
  await expect(openStore({ dataDir })).rejects.toThrow(/not a database/);
  expect(readFileSync(storeFile(dataDir), "utf8")).toMatch(/^These are/);
});

it("is created by several processes at once", async () => {
  const env = { WHATSAPP_MCP_DATA_DIR: tempDir() };
  const runs = await Promise.all([1, 2, 3, 4].map(() => runCommand(["tools"], env)));
  expect(runs.map(({ code, stderr }) => [code, stderr])).toEqual(Array(4).fill([0, ""]));
});

it("when full, sends nothing, answers webhooks with 503, and can still be read", async () => {
  const { call, fail, services, sends, webhookUrl } = await startProduct(SQLITE);
  const allowPages = (pages) => services.db.write((tx) => tx.all(`PRAGMA max_page_count = ${pages}`));
  const long = "x ".repeat(2048);
  const body = webhook({ messages: [inbound("wamid.1", "12025550101", long)] });
  await allowPages(1);
  expect(await fail("send_message", { to: OPEN, body: long })).toMatchObject({
    code: "store_full",
    runbook: "store-and-backup",
  });
  expect((await postSigned(webhookUrl, body)).status).toBe(503);
  expect((await call("get_messages")).messages).toEqual([]);
  expect(sends()).toEqual([]);
  await allowPages(1_000_000);
  expect((await postSigned(webhookUrl, body)).status).toBe(200);
  await call("send_message", { to: OPEN, body: long });
});

it("when locked, sends nothing and answers webhooks with 503, but still reports a send that went", async () => {
  const { call, fail, dataDir, sandbox, sends, webhookUrl } = await startProduct(SQLITE);
  const other = openSqlite(storeFile(dataDir));
  onTestFinished(() => other.close());
  sandbox.holdWebhooks();
  const stop = sandbox.onAccepted(() => other.exec("BEGIN IMMEDIATE"));
  const sent = await call("send_message", { ...hello, waitSeconds: 0 });
  stop();
  expect(sent.status).toBe("accepted");

  const [error, response] = await Promise.all([
    fail("send_message", { to: OPEN, body: "Second" }),
    postSigned(webhookUrl, webhook({ messages: [inbound("wamid.1", "12025550101", "Hi")] })),
  ]);
  expect(error).toMatchObject({ code: "store_unavailable", message: expect.stringContaining("locked") });
  expect(response.status).toBe(503);
  expect(sends()).toHaveLength(1);
  other.exec("ROLLBACK");
  await expect.poll(async () => (await call("get_message", { id: sent.id })).wamid).toBe(sent.wamid);
});
