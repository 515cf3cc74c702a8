import { statfs } from "node:fs/promises";
import { Gauge, type Registry } from "prom-client";
import type { Services } from "../context/services.js";
import { monthSoFar } from "../money/report.js";
import { isProblem } from "../operations/doctor/check.js";
import { checkForwards } from "../operations/doctor/forward-checks.js";
import { currentPause } from "../send/pause.js";
import { countOverdue } from "../store/backlog.js";
import { countCampaigns } from "../store/campaigns.js";
import { engineName } from "../store/diagnosis.js";
import { countOpen } from "../store/ledger.js";
import { countWaitingForPerson } from "../store/turn-queue.js";
import { isBreakerOpen } from "../turns/answering/breaker.js";
import { awaitAtMost, MINUTE, SECOND } from "../utils/clock.js";
import { packageInfo } from "../utils/package-info.js";
import { PREFIX } from "./metrics-counters.js";

/** Well inside Prometheus's ten seconds, so that a store that hangs is reported as such. */
const STORE_WAIT_MS = 3 * SECOND;

const GAUGES = {
  store_up: "1 if the store answered this scrape.",
  sending_paused: "1 while the operator has paused sending.",
  answer_breaker_open: "1 while `answer` has stopped running a command that keeps failing.",
  unknown_sends: "Sends that may or may not have gone out.",
  approvals_waiting: "Sends and campaigns that wait for a person's decision.",
  conversations_waiting_for_person: "Customers who wait for a person after a hand-over.",
  longest_wait_for_person_seconds: "How long the first of them has waited; 0 if none does.",
  forwards_failing: "Forwards of which doctor reports a problem.",
  scheduled_sends: "Sends that wait for their time.",
  overdue_sends: "Scheduled sends that are over a minute late.",
  spend_month: "The month's spending at list prices, in the rate card's currency.",
  budget_day_used_ratio: "The share of the day's budget that is spent, at list prices.",
  budget_month_used_ratio: "The share of the month's budget that is spent, at list prices.",
  webhook_listening: "1 if some process on this store takes webhooks.",
  webhook_last_received_timestamp_seconds: "When the last webhook was stored; 0 if none has been.",
  disk_free_bytes: "Room left on the disk of the SQLite store.",
};

type Readings = Partial<Record<keyof typeof GAUGES, number>>;

/** Returns the function that reads the gauges anew. One that cannot be read is left out, rather than left stale. */
export function registerGauges(services: Services, registry: Registry): () => Promise<void> {
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name, help, labelNames, registers: [registry] });
  const gauges = Object.entries(GAUGES).map(([name, help]) => [name, gauge(PREFIX + name, help)] as const);
  const memory = gauge("process_resident_memory_bytes", "Resident memory size in bytes.");
  gauge("process_start_time_seconds", "When the process started.").set(Math.round(performance.timeOrigin / SECOND));
  gauge(`${PREFIX}info`, "What is running.", "version", "store", "sandbox")
    .labels(packageInfo().version, engineName(services.db).toLowerCase(), String(services.settings.sandbox))
    .set(1);

  return async () => {
    const readings: Record<string, number> = { ...(await readDisk(services)), ...(await readStoreInTime(services)) };
    memory.set(process.memoryUsage.rss());
    for (const [name, metric] of gauges) {
      const value = readings[name];
      if (value === undefined) metric.remove();
      else metric.set(value);
    }
  };
}

async function readStoreInTime(services: Services): Promise<Readings> {
  const reading = readStore(services).catch(() => undefined);
  const readings = await awaitAtMost(services.clock, STORE_WAIT_MS, reading);
  return readings ?? { store_up: 0 };
}

async function readStore(services: Services): Promise<Readings> {
  const { db, clock, settings, webhooks } = services;
  const { listening, received } = await webhooks.health();
  const waiting = await countWaitingForPerson(db, settings.phoneNumberIds);
  return {
    store_up: 1,
    conversations_waiting_for_person: waiting.total,
    longest_wait_for_person_seconds: waiting.since === undefined ? 0 : (clock.now() - waiting.since) / SECOND,
    sending_paused: (await currentPause(db)) ? 1 : 0,
    answer_breaker_open: Number(await isBreakerOpen(db, clock.now())),
    forwards_failing: (await checkForwards(services)).filter(isProblem).length,
    unknown_sends: await countOpen(db, "unknown"),
    approvals_waiting: (await countOpen(db, "awaiting_approval")) + (await countCampaigns(db, "awaiting_approval")),
    scheduled_sends: await countOpen(db, "scheduled"),
    overdue_sends: await countOverdue(db, clock.now() - MINUTE),
    ...(await readSpending(services)),
    webhook_listening: Number(listening),
    webhook_last_received_timestamp_seconds: (received?.last_at ?? 0) / SECOND,
  };
}

async function readSpending(services: Services): Promise<Readings> {
  const { total, budgets = [] } = await monthSoFar(services, services.settings.phoneNumberIds);
  const readings: Readings = { spend_month: total.amount };
  for (const { period, limit, spent } of budgets) {
    if (limit.amount > 0) readings[`budget_${period}_used_ratio`] = spent.amount / limit.amount;
  }
  return readings;
}

async function readDisk({ settings }: Services): Promise<Readings> {
  const disk = settings.databaseUrl ? undefined : await statfs(settings.dataDir).catch(() => undefined);
  return disk ? { disk_free_bytes: disk.bavail * disk.bsize } : {};
}
