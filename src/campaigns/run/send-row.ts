/** Puts one row through the pipeline. The row is marked in the commit that records its send, so it goes once. */
import { previewOf } from "../../content/draft.js";
import { priceCategory, type Rates } from "../../context/rate-card.js";
import type { Services } from "../../context/services.js";
import type { TemplateDefinition } from "../../graph/template-definition.js";
import { CAMPAIGNS_STOP_AT, shareOf } from "../../money/budgets.js";
import { admit, readAheadForSend } from "../../send/admission.js";
import { fingerprintOf } from "../../send/duplicates.js";
import { dailyCounter } from "../../send/limits.js";
import type { Authority, Clearance } from "../../send/order.js";
import type { Intent } from "../../send/screening.js";
import { type CampaignRow, lockRow, updateRow } from "../../store/campaign-rows.js";
import { type Campaign, findCampaign } from "../../store/campaigns.js";
import { lockByAlias } from "../../store/contacts.js";
import { lockCounter } from "../../store/counters.js";
import type { Transaction } from "../../store/database.js";
import { sendsInCampaign } from "../../store/ledger.js";
import { MINUTE, SECOND } from "../../utils/clock.js";
import { rateLimitOf, toErrorBody } from "../../utils/errors/envelope.js";
import { failureCodeOf, isFailure } from "../../utils/errors/failures.js";
import { TemplateError } from "../../utils/meta-errors.js";
import { type Filling, messageFor } from "../campaign.js";
import { campaignShare } from "../draft/forecast.js";
import { NOT_ALLOWED, NUMBER_LEFT, OPTED_OUT, type Skip } from "../draft/row-checks.js";
import { Halted } from "./halt.js";

/** What all the rows of one stretch of sending share. */
export interface Sending {
  services: Services;
  /** As this stretch took it, with its own name as the runner. */
  campaign: Campaign;
  template: TemplateDefinition;
  filling: Filling;
  rates: Rates;
  authority: Authority;
}

/** `later` is for a row that must wait while the others go on. Nothing, for one that is dealt with. */
export type Admitted = { clearance: Clearance } | { later: number } | undefined;

/** The operator may raise a budget at any time. */
const BUDGET_RECHECK_MS = 15 * MINUTE;
const SAME_PERSON: Skip = { cause: "duplicate", reason: "This person has had it under another number." };
const SAME_MESSAGE: Skip = { cause: "duplicate", reason: "The same message has just gone to them, or may have." };

/** Throws `Halted` when no other row can go either. */
export async function admitRow(sending: Sending, row: CampaignRow): Promise<Admitted> {
  const { db, settings, clock } = sending.services;
  try {
    const intent = intentOf(sending, row);
    return await db.write((tx) => admitOnce(tx, sending, row, intent), {
      readAhead: (tx) =>
        Promise.all([
          readAheadForSend(tx, settings, intent, clock.now()),
          findCampaign(tx, sending.campaign.id),
          lockRow(tx, row.id),
          hasHadIt(tx, sending, row),
        ]),
    });
  } catch (error) {
    const limit = rateLimitOf(error);
    if (limit?.scope === "recipient") return { later: clock.now() + limit.retryAfterSeconds * SECOND };
    const price = sending.rates.marketOf(row.address ?? "").prices[priceCategory(sending.template.category ?? "")];
    if (
      isFailure(error, "budget_exceeded") &&
      price > shareOf(settings.budgetPerDay ?? Number.POSITIVE_INFINITY, CAMPAIGNS_STOP_AT)
    ) {
      throw new Halted({ kind: "stop", reason: "One message costs more than the day's budget leaves to campaigns." });
    }
    const skip = skipFor(error);
    if (!skip) throw haltFor(error, clock.now());
    await db.write((tx) => skipRow(tx, row, skip, clock.now()), { readAhead: (tx) => lockRow(tx, row.id) });
    return undefined;
  }
}

function intentOf({ campaign, template, filling, rates, authority }: Sending, row: CampaignRow): Intent {
  const draft = messageFor(template, filling, JSON.parse(row.cells ?? "[]"));
  const { content, category } = draft;
  const { id, number_id: numberId, approval } = campaign;
  return {
    draft,
    rates,
    numberId,
    address: row.address ?? "",
    fingerprint: fingerprintOf({ numberId, content }),
    requestId: id,
    order: {
      content,
      category,
      preview: previewOf(draft),
      caller: authority.caller,
      allowLists: authority.allowLists,
      campaignId: id,
      approved: approval === "given" || undefined,
    },
  };
}

async function admitOnce(tx: Transaction, sending: Sending, row: CampaignRow, intent: Intent): Promise<Admitted> {
  const { services, campaign } = sending;
  const now = services.clock.now();
  if ((await findCampaign(tx, campaign.id))?.runner !== campaign.runner) throw new Halted({ kind: "lost" });
  // It has gone if its person was forgotten.
  if ((await lockRow(tx, row.id))?.state !== "waiting") return undefined;
  if (await hasHadIt(tx, sending, row)) return skipRow(tx, row, SAME_PERSON, now);
  const admission = await admit(tx, services.settings, intent, now);
  if ("earlier" in admission) return skipRow(tx, row, SAME_MESSAGE, now);
  if (!("clearance" in admission)) throw new Halted({ kind: "approve" });
  await leaveRoomForReplies(tx, sending.authority);
  await updateRow(tx, row, { state: "sent", message_id: admission.clearance.message.id });
  return admission;
}

/** Two rows may have turned out to be one person since the draft. */
async function hasHadIt(tx: Transaction, { campaign }: Sending, row: CampaignRow): Promise<boolean> {
  const contact = await lockByAlias(tx, row.alias ?? "");
  const sends = contact ? await sendsInCampaign(tx, contact.id, campaign.id) : [];
  return sends.some(({ status }) => status !== "failed");
}

/** The send has just been counted. */
async function leaveRoomForReplies(tx: Transaction, { caller }: Authority): Promise<void> {
  const day = caller.sendsPerDay > 0 ? await lockCounter(tx, dailyCounter(caller.id)) : undefined;
  if (!day || day.used <= campaignShare(caller.sendsPerDay)) return;
  const reason = `It has used its share of this client's ${caller.sendsPerDay} sends a day. The rest is left for replies.`;
  throw new Halted({ kind: "wait", until: day.ends_at, reason });
}

async function skipRow(tx: Transaction, row: CampaignRow, skip: Skip, now: number): Promise<undefined> {
  if ((await lockRow(tx, row.id))?.state !== "waiting") return;
  await updateRow(tx, row, { state: "skipped", ...skip, skipped_at: now });
}

function skipFor(error: unknown): Skip | undefined {
  if (error instanceof TemplateError) return { cause: "bad_value", reason: error.message };
  switch (failureCodeOf(error)) {
    case "recipient_opted_out":
      return OPTED_OUT;
    case "recipient_not_allowed":
      return NOT_ALLOWED;
    case "invalid_phone_number":
      return NUMBER_LEFT;
    default:
      return undefined;
  }
}

/** Any other error is passed on as it is. */
export function haltFor(error: unknown, now: number): unknown {
  const { code, message, retryAfterSeconds = 1, details } = toErrorBody(error);
  const reason = message.replace(" Nothing was sent.", "");
  const until = now + retryAfterSeconds * SECOND;
  if (rateLimitOf(error)) return new Halted({ kind: "wait", until, reason });
  if (code === "sending_paused") return new Halted({ kind: "wait", until: now });
  // Weeks later, a message may no longer be wanted.
  if (code === "budget_exceeded" && details?.period === "day") {
    return new Halted({ kind: "wait", until: Math.min(until, now + BUDGET_RECHECK_MS), reason });
  }
  const stops = ["budget_exceeded", "revoked_api_key", "expired_api_key"].includes(code);
  return stops ? new Halted({ kind: "stop", reason }) : error;
}
