import type { Database } from "./database.js";

/** Every running server reads `messages` at least once a second. */
const LOOKS = 40;
const SECONDS_BETWEEN_LOOKS = 0.05;

/**
 * Whether a server runs on this Postgres store: holds `messages` for up to two seconds, and sees if anyone queues
 * for it. The list of connections cannot tell one schema's servers from another's, and a dump holds old leases.
 */
export function isInUse(db: Database): Promise<boolean> {
  return db.write(async (tx) => {
    await tx.run("LOCK TABLE messages IN ACCESS EXCLUSIVE MODE");
    for (let look = 0; look < LOOKS; look++) {
      await tx.get(`SELECT pg_sleep(${SECONDS_BETWEEN_LOOKS})`);
      const waiter = await tx.get(
        `SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'messages'::regclass
           AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`,
      );
      if (waiter) return true;
    }
    return false;
  });
}
