import { join } from "node:path";
import { expect, inject, it } from "vitest";
import { createKey } from "../../src/access/keys.js";
import { backUp } from "../../src/operations/backup.js";
import { findByAlias } from "../../src/store/contacts.js";
import { allKeys } from "../../src/store/keys.js";
import { storeFile } from "../../src/store/open.js";
import { openSqlite } from "../../src/utils/sqlite.js";
import { operator } from "../operations/operator.js";
import { OPEN, startProduct, tempDir } from "../support/harness.js";

const onPostgres = inject("postgresUrl") !== undefined;

it.skipIf(onPostgres)("restore keeps a key whole, also from a store that has further columns", async () => {
  const { sandbox, services } = await startProduct();
  await sandbox.customer(OPEN).say("Hello");
  const { id: contactId } = await findByAlias(services.db, OPEN);
  await createKey(services, { name: "one", scopes: ["read", `contacts:${OPEN}`], contactId, errorStyle: "tool" });
  const backup = await backUp(services.settings, join(tempDir(), "backup.db"), false);
  const env = { WHATSAPP_MCP_DATA_DIR: tempDir() };
  const replaced = await backUp(services.settings, storeFile(env.WHATSAPP_MCP_DATA_DIR), false);
  const newer = openSqlite(replaced.file);
  newer.exec("ALTER TABLE api_keys ADD COLUMN added_later TEXT");
  newer.close();

  expect(await operator({ env }).json("restore", backup.file)).toMatchObject({ carried: { "API keys": 1 } });
  const restored = await startProduct({ env });
  expect(await allKeys(restored.services.db)).toEqual(await allKeys(services.db));
});
