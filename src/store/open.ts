import { join } from "node:path";
import type { Database } from "./database.js";
import { openSqliteDatabase } from "./engines/sqlite.js";
import { migrate } from "./migrate.js";
import { claimStore, kindFor } from "./store-kind.js";

export function storeFile(dataDir: string): string {
  return join(dataDir, "whatsapp.db");
}

/** Opens the store, creating or upgrading it as needed. */
export async function openStore(location: {
  dataDir: string;
  databaseUrl?: string;
  sandbox?: boolean;
}): Promise<Database> {
  const url = location.databaseUrl;
  // The setting is read anew for each connection, since its file can be rotated.
  const db = url
    ? (await import("./engines/postgres.js")).openPostgresDatabase(() => location.databaseUrl ?? url)
    : await openSqliteDatabase(storeFile(location.dataDir));
  try {
    await migrate(db);
    if (!url) await claimStore(db, storeFile(location.dataDir), kindFor(location));
  } catch (error) {
    await db.close();
    throw error;
  }
  return db;
}
