import { inject } from "vitest";

/** The settings that choose this test's store: an empty schema in the `postgres` project, and none for SQLite. */
export async function storeVariables() {
  const serverUrl = inject("postgresUrl");
  if (!serverUrl) return {};
  const { freshSchema } = await import("./postgres-server.js");
  return { WHATSAPP_MCP_DATABASE_URL: await freshSchema(serverUrl) };
}
