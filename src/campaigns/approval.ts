/** A person approves a campaign once, for its exact list, text and price. */
import type { Services } from "../context/services.js";
import { type Money, money, written } from "../money/amounts.js";
import { countWaiting } from "../store/campaign-rows.js";
import { type Campaign, listCampaigns, lockCampaign, saveCampaign } from "../store/campaigns.js";
import type { Transaction } from "../store/database.js";
import { isoTime, MINUTE } from "../utils/clock.js";
import { failure } from "../utils/errors/failures.js";
import type { Settings } from "../utils/settings.js";
import { announceCampaign, campaignAuthority, noSuchCampaign, planOf, stopped, termsOf } from "./campaign.js";
import { repeatWarnings } from "./repeats.js";
import { samplesOf } from "./result/view.js";

export interface CampaignApproval {
  id: string;
  /** Give it back with the decision. */
  version: string;
  name: string;
  phoneNumberId: string;
  /** Those who have not been sent it yet. */
  recipients: number;
  estimate: Money;
  /** All that the approver needs, for showing as it is. The facts come first, and the agent's words are set off. */
  text: string;
  requestedBy: string;
  expiresAt: string;
}

export interface CampaignDecision {
  id: string;
  approve: boolean;
  /** Approving needs it. */
  version?: string;
  /** All, if absent. */
  numberIds?: readonly string[];
}

export function needsApproval({ approval }: Settings, campaign: Campaign): boolean {
  if (campaign.approval !== null) return campaign.approval === "needed";
  return approval === "all" || (approval === "new-contacts" && planOf(campaign).strangers > 0);
}

export function awaitApproval(tx: Transaction, settings: Settings, campaign: Campaign, now: number): Campaign {
  announceCampaign(tx, campaign, now, "approval.requested", { id: campaign.id, campaign: true });
  const due_at = now + settings.approvalMinutes * MINUTE;
  return saveCampaign(tx, { ...campaign, status: "awaiting_approval", reason: null, runner: null, due_at });
}

/** The campaign once nothing but its time holds it back. */
export function released(campaign: Campaign, now: number): Campaign {
  const due_at = Math.max(planOf(campaign).sendAt ?? now, now);
  return { ...campaign, status: due_at > now ? "scheduled" : "running", reason: null, runner: null, due_at };
}

export async function approvalOf(services: Services, campaign: Campaign): Promise<CampaignApproval> {
  const { recipients, skipped, sendAt, warnings } = planOf(campaign);
  const { template, estimate, currency, version } = termsOf(campaign);
  const left = await countWaiting(services.db, campaign.id);
  const people = left === recipients ? `${recipients}` : `the remaining ${left} of ${recipients}`;
  const when = sendAt !== undefined && sendAt > services.clock.now() ? ` at ${isoTime(sendAt)}` : "";
  const late = sendAt !== undefined && when === "" ? [`It was meant for ${isoTime(sendAt)}, and would go now.`] : [];
  const repeats = await repeatWarnings(services, campaign);
  const lines = [
    `Send the WhatsApp template ${template.name} (${template.language}) to ${people} people${when}?`,
    `The whole list costs about ${written(estimate, currency)} at list prices. Rows skipped: ${skipped}.`,
    ...[...late, ...repeats, ...warnings].map((text) => `Note: ${text}`),
    `Name: ${JSON.stringify(campaign.name)}`,
    ...(await samplesOf(services, campaign)).flatMap(({ row, to, text }) => [
      `Row ${row}, to ${to}:`,
      ...text.split("\n").map((line) => `| ${line}`),
    ]),
  ];
  return {
    id: campaign.id,
    version,
    name: campaign.name,
    phoneNumberId: campaign.number_id,
    recipients: left,
    estimate: money(estimate, currency),
    text: lines.join("\n"),
    requestedBy: campaignAuthority(campaign).caller.id,
    expiresAt: isoTime(campaign.due_at ?? 0),
  };
}

export async function pendingCampaigns(services: Services, numberIds?: readonly string[]): Promise<CampaignApproval[]> {
  const waiting = await listCampaigns(services.db, { status: "awaiting_approval", numberIds }, 100);
  const current = waiting.filter(({ due_at }) => (due_at ?? 0) > services.clock.now());
  return Promise.all(current.map((campaign) => approvalOf(services, campaign)));
}

/** Records a person's decision. Any process that stays up then does the sending. */
export function decideCampaign({ db, clock }: Services, decision: CampaignDecision): Promise<Campaign> {
  return db.write(async (tx) => {
    const now = clock.now();
    const campaign = await lockCampaign(tx, decision.id);
    if (!campaign || decision.numberIds?.includes(campaign.number_id) === false) throw noSuchCampaign();
    if (campaign.status !== "awaiting_approval") throw notPending(`is not awaiting approval; it is ${campaign.status}`);
    if (!decision.approve) {
      return saveCampaign(tx, { ...stopped(campaign, "A person declined it.", now), approval: "needed" });
    }
    if ((campaign.due_at ?? 0) <= now) throw notPending("was not approved in time, and must be started again");
    if (decision.version !== termsOf(campaign).version) throw notPending("has changed since it was shown");
    return saveCampaign(tx, { ...released(campaign, now), approval: "given" });
  });
}

export function notPending(why: string, nextStep = "Look at it again with get_campaign."): Error {
  return failure("not_pending", `This campaign ${why}.`, { param: "id", nextStep });
}
