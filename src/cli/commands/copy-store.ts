import { existsSync } from "node:fs";
import type { Command } from "commander";
import { WebhookMonitor } from "../../messaging/intake/monitor.js";
import { currentPause, pauseSending, resumeSending } from "../../messaging/send/pause.js";
import type { Services } from "../../messaging/services.js";
import { type CopiedTable, copyToPostgres, refuseUsedTarget } from "../../store/copy.js";
import type { Database, Transaction } from "../../store/database.js";
import { openStore, storeFile } from "../../store/open.js";
import { catchUpSearch } from "../../store/search.js";
import { failure, isFailure } from "../../utils/failures.js";
import { asOperator } from "../operator-action.js";
import { print, printTable } from "../output.js";
import { withStore } from "../with-app.js";

const MOVED = "This store was copied to Postgres. Set WHATSAPP_MCP_DATABASE_URL to use the copy.";

/** Copies the SQLite store in the data folder to the Postgres at WHATSAPP_MCP_DATABASE_URL. */
export function copyStore(command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const { tables } = await asOperator(services, "store.copy", async () => ({
      id: "store",
      tables: await copyFromDataDir(services),
    }));
    printTable(
      ["TABLE", "ROWS"],
      tables.map(({ table, rows }) => [table, String(rows)]),
    );
    print(`\nCopied ${storeFile(services.settings.dataDir)} to Postgres, and checked every count.`);
    print("The SQLite store is left paused, so that its scheduled sends do not go out twice. Do not resume it.");
    if (await currentPause(services.db)) print("Sending is paused on Postgres too, until `whatsapp-mcp resume`.");
    print("Restart any server that was already running on Postgres.");
    await catchUpSearch(services.db);
    print("The search index is rebuilt.");
  });
}

async function copyFromDataDir(services: Services): Promise<CopiedTable[]> {
  const { db: target, settings, clock, background } = services;
  if (target.dialect !== "postgres") {
    throw failure("not_configured", "copy-store needs WHATSAPP_MCP_DATABASE_URL, and does not work with --sandbox.", {
      nextStep: "Set it to the Postgres database that the store should move to.",
    });
  }
  const file = storeFile(settings.dataDir);
  if (!existsSync(file)) {
    throw failure("resource_not_found", `There is no SQLite store at ${file}.`, {
      nextStep: "Set WHATSAPP_MCP_DATA_DIR to the folder that holds it.",
    });
  }
  await refuseUsedTarget(target);
  const source = await openStore({ dataDir: settings.dataDir });
  try {
    if (await new WebhookMonitor(source, clock, background).canConfirmDelivery()) {
      throw failure(
        "invalid_request",
        "A server still takes webhooks into the SQLite store; the copy would lack them.",
        {
          nextStep: "Stop it and run this again. After a crash, wait 45 seconds. Meta retries webhooks meanwhile.",
        },
      );
    }
    return await pauseAndCopy(file, source, target);
  } finally {
    await source.close();
  }
}

/** The pause comes first, so that no crash can leave two stores that both send. */
async function pauseAndCopy(file: string, source: Database, target: Database): Promise<CopiedTable[]> {
  const sourcePause = await currentPause(source);
  const targetPause = await currentPause(target);
  const operatorsPause = [sourcePause, targetPause].find((pause) => pause && pause.reason !== MOVED);
  const settlePause = async (tx: Transaction): Promise<void> => {
    await resumeSending(tx);
    if (operatorsPause) await pauseSending(tx, operatorsPause.reason ?? undefined);
  };
  if (!sourcePause) await source.write((tx) => pauseSending(tx, MOVED));
  try {
    return await copyToPostgres(file, target, settlePause);
  } catch (error) {
    // The commit may have landed unheard, or another run's may have.
    const mayBeCopied =
      isFailure(error, "store_unavailable") ||
      (await refuseUsedTarget(target).then(
        () => false,
        () => true,
      ));
    if (mayBeCopied) {
      throw failure("store_unavailable", `${(error as Error).message} The SQLite store is left paused.`, {
        cause: error,
        nextStep: "A copy lands whole or not at all. Resume the SQLite store only if Postgres does not hold it.",
      });
    }
    if (!sourcePause) await source.write(resumeSending);
    throw error;
  }
}
