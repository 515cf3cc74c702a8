import { join } from "node:path";
import type { Database } from "./database.js";
import { openSqliteDatabase } from "./engines/sqlite.js";
import { migrate } from "./migrate.js";

export function storeFile(dataDir: string): string {
  return join(dataDir, "whatsapp.db");
}

/** Opens the store, creating or upgrading it as needed. */
export async function openStore(location: { dataDir: string; databaseUrl?: string }): Promise<Database> {
  const db = location.databaseUrl
    ? (await import("./engines/postgres.js")).openPostgresDatabase(location.databaseUrl)
    : await openSqliteDatabase(storeFile(location.dataDir));
  try {
    await migrate(db);
  } catch (error) {
    await db.close();
    throw error;
  }
  return db;
}
