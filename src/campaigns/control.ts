import { slotsOf } from "../content/templates/slots.js";
import { type Call, type Caller, hasScope, LOCAL_CALLER_ID } from "../context/call.js";
import type { Services } from "../context/services.js";
import { authorityOf } from "../send/policy.js";
import { type Campaign, lockCampaign, saveCampaign } from "../store/campaigns.js";
import type { Transaction } from "../store/database.js";
import { isFailure } from "../utils/errors/failures.js";
import { printable } from "../utils/text.js";
import { approvalOf, awaitApproval, decideCampaign, needsApproval, notPending, released } from "./approval.js";
import {
  campaignAuthority,
  noSuchCampaign,
  planOf,
  stopped,
  type Terms,
  termsOf,
  visibleCampaign,
} from "./campaign.js";
import { repeatWarnings } from "./repeats.js";
import { type CampaignView, howItIsSent, viewOf } from "./result/view.js";
import { settleFailures } from "./run/failures.js";
import { missedTime, stoppedForLateness } from "./run/lateness.js";
import { baselineOf } from "./run/review.js";
import { lookForLateFailures } from "./run/runner.js";
import { presentTerms } from "./terms.js";

const AWAITS_APPROVAL =
  "Nothing is sent until a person approves it, in the console or with `whatsapp-mcp approvals`. Do not make it again.";

/** Starts a draft, or resumes one that has stopped. Repeating it is harmless. `version` is the one that was shown. */
export async function startCampaign(call: Call, id: string, version?: string): Promise<CampaignView> {
  const { services } = call;
  let campaign = await visibleCampaign(call, id);
  if (version !== undefined && version !== termsOf(campaign).version)
    throw notPending("has changed since it was shown");
  if (campaign.status === "finished" && campaign.due_at !== null) {
    campaign = (await lookForLateFailures(services, id)) ?? campaign;
  }
  const isNew = campaign.status === "draft";
  if (isNew || campaign.status === "stopped") campaign = await begin(call, campaign);
  else if (campaign.status === "running") campaign = await change(call.services, id, retryNow);
  if (campaign.status === "awaiting_approval") campaign = await askForApproval(call, campaign);
  const view = await viewFor(call, campaign);
  if (view.status === "awaiting_approval") return { ...view, problems: undefined, notes: [AWAITS_APPROVAL] };
  const warnings = isNew ? await repeatWarnings(services, campaign) : [];
  // `whatsapp-mcp call` exits at once.
  const isPassing = call.caller.id === LOCAL_CALLER_ID && call.caller.connectionId === undefined;
  const notes = isPassing && ["scheduled", "running"].includes(view.status) ? [howItIsSent(id)] : undefined;
  return { ...view, warnings: warnings.length > 0 ? warnings : undefined, notes };
}

async function begin(call: Call, campaign: Campaign): Promise<Campaign> {
  const { services, caller } = call;
  if (campaign.ended_at !== null) {
    throw notPending(
      `has ended for good. ${campaign.reason?.replace(/\.$/, "")}`,
      "Make a new one for those who are left.",
    );
  }
  if (planOf(campaign).recipients === 0)
    throw notPending("has nobody to send to", "Mend the list, and make a new draft.");
  services.templates.doubt();
  const terms = await presentTerms(services, campaign);
  if (terms.version !== termsOf(campaign).version) await adopt(call, campaign, terms);
  // What stopped it must not stop it again.
  await settleFailures(services, campaign.id);
  const baseline = JSON.stringify(await baselineOf(services, campaign, terms));
  return change(call.services, campaign.id, (tx, found, now) => {
    if ((found.status !== "draft" && found.status !== "stopped") || found.ended_at !== null) return found;
    const late = stoppedForLateness(found) ? undefined : missedTime(services.settings, found, now);
    if (late) return saveCampaign(tx, stopped(found, late, now));
    const own = authorityOf(call);
    const lists = [...campaignAuthority(found).allowLists, ...own.allowLists];
    const allowLists = [...new Map(lists.map((list) => [list.join(), list])).values()];
    const approval = caller.isPerson ? "given" : found.approval;
    const next: Campaign = { ...found, baseline, approval, authority: JSON.stringify({ ...own, allowLists }) };
    if (needsApproval(services.settings, next)) return awaitApproval(tx, services.settings, next, now);
    return saveCampaign(tx, released(next, now));
  });
}

/** Takes on a new text or price, and throws so that somebody looks at it before it goes. */
async function adopt(call: Call, campaign: Campaign, terms: Terms): Promise<never> {
  const { slots, values } = planOf(campaign);
  const filled = [...slots, ...values.map(({ name }) => name)];
  const wanted = slotsOf(terms.template);
  const fits =
    wanted.every(({ name, required }) => !required || filled.includes(name)) &&
    filled.every((name) => wanted.some((slot) => slot.name === name));
  if (!fits) throw notPending("no longer fits its template, whose slots have changed", "Make a new draft.");
  await change(call.services, campaign.id, (tx, found) => {
    if (found.status !== "draft" && found.status !== "stopped") return found;
    const approval = found.approval === "given" ? null : found.approval;
    return saveCampaign(tx, { ...found, terms: JSON.stringify(terms), approval });
  });
  throw notPending(
    "was not started, because its template or its price has changed since it was shown",
    "Read the new samples and estimate with get_campaign. If they are right, start it again.",
  );
}

/** The limit that it waits for may have been raised. */
function retryNow(tx: Transaction, campaign: Campaign, now: number): Campaign {
  const isWaiting = campaign.status === "running" && campaign.runner === null;
  return isWaiting ? saveCampaign(tx, { ...campaign, due_at: Math.min(campaign.due_at ?? now, now) }) : campaign;
}

async function askForApproval(call: Call, campaign: Campaign): Promise<Campaign> {
  const { services, confirm, caller } = call;
  const isOwn = campaignAuthority(campaign).caller.id === caller.id;
  // The user of a client cannot overrule the staff who stopped it.
  if (
    !confirm ||
    !services.settings.approvalElicitation ||
    !isOwn ||
    !maySeeList(caller, campaign) ||
    campaign.approval === "needed"
  )
    return campaign;
  const { id, version, text } = await approvalOf(services, campaign);
  const answer = await confirm({ id: `${id}:${version}`, text: printable(text) });
  try {
    if (answer !== "unanswered") return await decideCampaign(services, { id, version, approve: answer === "approved" });
  } catch (error) {
    if (!isFailure(error, "not_pending")) throw error;
  }
  // The operator may have decided while the question was open.
  return visibleCampaign(call, id);
}

/** Requests that are under way still complete. */
export async function stopCampaign(call: Call, id: string): Promise<CampaignView> {
  const { services, caller } = call;
  await visibleCampaign(call, id);
  if (caller.isPerson) return viewOf(services, await stopAsPerson(services, id));
  const campaign = await change(services, id, (tx, found, now) => {
    if (found.ended_at !== null || found.status === "stopped") return found;
    return saveCampaign(tx, stopped(found, "It was stopped with stop_campaign.", now));
  });
  return viewFor(call, campaign);
}

/** Starting and stopping need only the scope send, which does not show somebody else's list. */
function maySeeList(caller: Caller, campaign: Campaign): boolean {
  return hasScope(caller, "read") || planOf(campaign).makerId === caller.id;
}

async function viewFor({ services, caller }: Call, campaign: Campaign): Promise<CampaignView> {
  const view = await viewOf(services, campaign);
  return maySeeList(caller, campaign) ? view : { ...view, samples: undefined, problems: undefined };
}

/** Only a person then lets it go on. */
export function stopAsPerson(services: Services, id: string): Promise<Campaign> {
  return change(services, id, (tx, found, now) => {
    if (found.ended_at !== null) return found;
    return saveCampaign(tx, { ...stopped(found, "A person stopped it.", now), approval: "needed" });
  });
}

function change(
  services: Services,
  id: string,
  job: (tx: Transaction, campaign: Campaign, now: number) => Campaign,
): Promise<Campaign> {
  return services.db.write(async (tx) => {
    const campaign = await lockCampaign(tx, id);
    if (!campaign || campaign.status === "reading") throw noSuchCampaign();
    return job(tx, campaign, services.clock.now());
  });
}
