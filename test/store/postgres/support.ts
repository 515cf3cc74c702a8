import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, onTestFinished } from "vitest";
import { openPostgresDatabase } from "../../../src/store/engines/postgres.js";
import { migrate } from "../../../src/store/migrate.js";
import { HOUR } from "../../../src/utils/clock.js";
import { storeVariables } from "../../support/engine.js";
import { startProduct } from "../../support/harness.js";

export const freshUrl = async () => (await storeVariables()).WHATSAPP_MCP_DATABASE_URL;

/** A store that never polls, so that only a notification can wake its watchers. */
export async function openUnpolled(url) {
  const db = openPostgresDatabase(url, { pollMs: HOUR });
  onTestFinished(() => db.close());
  await migrate(db);
  return db;
}

export const emitChange = (db, id = "msg_1") =>
  db.write(async (tx) => tx.emit({ kind: "updated", message_id: id, number_id: "1", contact_id: "c", at: 0 }));

export async function twoReplicas(env = {}) {
  const a = await startProduct({ env });
  return [a, await startProduct({ world: a.world })];
}

/** Runs `job` and keeps its transaction open. `commit` ends it; `blocks` waits until that many others wait for it. */
export async function holdOpen(db, job) {
  let letGo;
  const released = new Promise((resolve) => {
    letGo = resolve;
  });
  let done;
  const pid = await new Promise((resolve, reject) => {
    done = db.write(async (tx) => {
      await job(tx);
      resolve((await tx.get("SELECT pg_backend_pid() AS pid")).pid);
      await released;
    });
    done.catch(reject);
  });
  onTestFinished(letGo);
  const waiting = () => db.all("SELECT pid FROM pg_stat_activity WHERE ? = ANY (pg_blocking_pids(pid))", [pid]);
  return {
    blocks: (count = 1) => expect.poll(async () => (await waiting()).length).toBeGreaterThanOrEqual(count),
    commit() {
      letGo();
      return done;
    },
  };
}

/** A TCP relay in front of the tests' Postgres, which can lose a COMMIT or its answer, or go silent. */
export async function startWire(url) {
  const target = new URL(url);
  const sockets = new Set();
  const wire = { url: "", silent: false, cut: undefined, cuts: 0 };
  const server = createServer({ noDelay: true }, (client) => {
    const database = connect({ port: Number(target.port), host: target.hostname, noDelay: true });
    let armed = false;
    let losingAnswer = false;
    for (const socket of [client, database]) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => [client, database].map((end) => end.destroy()));
    }
    client.on("data", (bytes) => {
      if (wire.silent) return;
      armed ||= wire.cut !== undefined && bytes.includes(wire.cut.after);
      if (armed && wire.cut && bytes.includes("COMMIT\0")) {
        const { lose } = wire.cut;
        wire.cut = undefined;
        wire.cuts++;
        if (lose === "commit") return void client.destroy();
        losingAnswer = true;
      }
      database.write(bytes);
    });
    database.on("data", (bytes) => {
      if (!losingAnswer) client.write(bytes);
      else if (bytes.includes("COMMIT\0")) client.destroy();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  wire.url = url.replace(`:${target.port}/`, `:${server.address().port}/`);
  return wire;
}
