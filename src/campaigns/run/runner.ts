/** One process at a time sends a campaign. If it dies, its claim runs out and another goes on. */
import type { Services } from "../../context/services.js";
import { currentPause } from "../../send/pause.js";
import { countWaiting } from "../../store/campaign-rows.js";
import { type Campaign, lockCampaign, saveCampaign } from "../../store/campaigns.js";
import type { Transaction } from "../../store/database.js";
import { DAY, SECOND } from "../../utils/clock.js";
import { newId } from "../../utils/ids.js";
import { awaitApproval } from "../approval.js";
import { announceCampaign, stopped } from "../campaign.js";
import { expire } from "../expiry.js";
import { settleFailures } from "./failures.js";
import type { Halt } from "./halt.js";
import { missedTime } from "./lateness.js";
import { Stretch } from "./stretch.js";

const CLAIM_MS = 5 * SECOND;
const RENEW_MS = SECOND;

/** Attends to campaigns that are due. The sending goes on in the background. */
export async function attendTo(services: Services, due: readonly Campaign[]): Promise<void> {
  const { db, background } = services;
  for (const { id, status } of due) {
    if (background.stopping.aborted) return;
    if (status === "finished") await lookForLateFailures(services, id);
    else if (status !== "scheduled" && status !== "running") await expire(services, id);
    else if (!(await currentPause(db))) {
      const campaign = await db.write((tx) => claim(tx, services, id));
      if (campaign) background.run("sending a campaign", send(services, campaign));
    }
  }
}

async function claim(tx: Transaction, { clock, settings }: Services, id: string): Promise<Campaign | undefined> {
  const campaign = await lockCampaign(tx, id);
  const now = clock.now();
  if (campaign?.status !== "scheduled" && campaign?.status !== "running") return undefined;
  if (campaign.due_at === null || campaign.due_at > now) return undefined;
  const late = missedTime(settings, campaign, now, campaign.due_at);
  if (late) {
    stop(tx, campaign, late, now);
    return undefined;
  }
  const mine = { runner: newId("run", now), due_at: now + CLAIM_MS, started_at: campaign.started_at ?? now };
  return saveCampaign(tx, { ...campaign, ...mine, status: "running", reason: null });
}

async function send(services: Services, campaign: Campaign): Promise<void> {
  const { db, clock, background } = services;
  const stretch = new Stretch(services, campaign);
  /** Resolves to false once the campaign is no longer this stretch's. */
  const change = (job: (tx: Transaction, current: Campaign) => unknown, volatile = false): Promise<boolean> =>
    db.write(
      async (tx) => {
        const current = await lockCampaign(tx, campaign.id);
        if (current?.runner !== campaign.runner) return false;
        await job(tx, { ...current, baseline: JSON.stringify(stretch.review.baseline) });
        return true;
      },
      { volatile },
    );
  const done = new AbortController();
  const renew = async (): Promise<void> => {
    for (await clock.sleep(RENEW_MS, done.signal); !done.signal.aborted; await clock.sleep(RENEW_MS, done.signal)) {
      const renewing = change((tx, current) => saveCampaign(tx, { ...current, due_at: clock.now() + CLAIM_MS }), true);
      // While the store is away nothing can be admitted either.
      if (!(await renewing.catch(() => true))) stretch.end({ kind: "lost" });
    }
  };
  const leave = (): void => stretch.end();
  if (background.stopping.aborted) leave();
  background.stopping.addEventListener("abort", leave);
  const renewing = renew();
  const halt = await stretch.run();
  background.stopping.removeEventListener("abort", leave);
  done.abort();
  await renewing;
  await change((tx, current) => conclude(tx, services, current, halt));
}

async function conclude(
  tx: Transaction,
  services: Services,
  campaign: Campaign,
  halt: Halt | undefined,
): Promise<void> {
  const now = services.clock.now();
  if ((await countWaiting(tx, campaign.id)) === 0) {
    saveCampaign(tx, {
      ...campaign,
      status: "finished",
      reason: null,
      runner: null,
      due_at: now + SECOND,
      ended_at: now,
    });
    announceCampaign(tx, campaign, now, "campaign.finished", { id: campaign.id });
  } else if (halt?.kind === "stop") stop(tx, campaign, halt.reason, now);
  else if (halt?.kind === "approve") awaitApproval(tx, services.settings, campaign, now);
  else {
    const { until = now, reason = null } = halt?.kind === "wait" ? halt : {};
    saveCampaign(tx, { ...campaign, runner: null, due_at: until, reason });
  }
}

/**
 * Meta can take every send and then fail them all, for the account or the template. Those rows go back on the list of
 * a campaign that is then stopped. It is looked at ever more seldom, for a day.
 */
export async function lookForLateFailures(services: Services, id: string): Promise<Campaign | undefined> {
  const halt = await settleFailures(services, id);
  return services.db.write(async (tx) => {
    const campaign = await lockCampaign(tx, id);
    if (campaign?.status !== "finished" || campaign.due_at === null) return campaign;
    const now = services.clock.now();
    if ((await countWaiting(tx, id)) > 0) {
      const reason = (halt && "reason" in halt && halt.reason) || "Meta failed some of its messages after taking them.";
      return stop(tx, { ...campaign, ended_at: null }, reason, now);
    }
    const age = now - (campaign.ended_at ?? now);
    return saveCampaign(tx, { ...campaign, due_at: age < DAY ? now + Math.max(age, SECOND) : null });
  });
}

/** Nobody may be watching, so the operator is told. */
function stop(tx: Transaction, campaign: Campaign, reason: string, now: number): Campaign {
  announceCampaign(tx, campaign, now, "account.alert", { field: "campaign", id: campaign.id, reason });
  return saveCampaign(tx, stopped(campaign, reason, now));
}
