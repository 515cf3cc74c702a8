import pg from "pg";

export const CHANGE_CHANNEL = "whatsapp_mcp_changes";
const CHECK_MS = 1000;

/** Calls `wake` on every notification, and once a second as well, since those sent during an outage are lost. */
export async function listenForChanges(config: pg.ClientConfig, wake: () => void): Promise<() => void> {
  let client: pg.Client | undefined;

  const drop = (lost: pg.Client | undefined): void => {
    if (client === lost) client = undefined;
    lost?.end().catch(() => {});
  };
  const connect = async (): Promise<void> => {
    const fresh = new pg.Client(config);
    client = fresh;
    fresh.on("notification", wake).on("error", () => drop(fresh));
    try {
      await fresh.connect();
      await fresh.query(`LISTEN ${CHANGE_CHANNEL}`);
    } catch {
      drop(fresh);
    }
  };

  await connect();
  const check = setInterval(() => {
    if (!client) void connect();
    wake();
  }, CHECK_MS).unref();
  return () => {
    clearInterval(check);
    drop(client);
  };
}
