import { isConfined } from "../access/confinement.js";
import type { Draft } from "../content/draft.js";
import { fillTemplate } from "../content/templates/fill.js";
import type { TemplateValue } from "../content/templates/values.js";
import { type Call, visibleNumbers } from "../context/call.js";
import type { TemplateDefinition } from "../graph/template-definition.js";
import type { Authority } from "../send/order.js";
import { type Campaign, findCampaign } from "../store/campaigns.js";
import type { EventName, Transaction } from "../store/database.js";
import { DAY } from "../utils/clock.js";
import { failure } from "../utils/errors/failures.js";
import type { QuietHours } from "./quiet-hours.js";

/** A list holds people's data, so one that nobody starts or resumes in this time is given up. */
export const IDLE_DAYS = 30;
export const IDLE_MS = IDLE_DAYS * DAY;

/** How a row becomes a message: the slots that its cells fill, in order, and the values that all rows share. */
export interface Filling {
  slots: string[];
  values: TemplateValue[];
}

/** What the draft settled. It never changes. */
export interface Plan extends Filling {
  /** Those of a row's cells, as the list had them: one for each slot, then that of the name, if there is one. */
  headings: string[];
  recipients: number;
  skipped: number;
  /** How many of the recipients are in each country, and how many are new contacts. */
  countries: Record<string, number>;
  strangers: number;
  /** Stands for every recipient and value. */
  rowsDigest: string;
  /** The numbers of the rows that are shown as samples. */
  samples: number[];
  makerId: string;
  days: number;
  warnings: string[];
  sendAt?: number;
  quietHours?: QuietHours;
  maxFailedPercent: number;
  maxOptOutPercent: number;
}

/** The text and the price, which Meta can change under a draft. */
export interface Terms {
  template: TemplateDefinition;
  /** In millionths. */
  estimate: number;
  currency: string;
  /** Names this exact list, text, time and price. */
  version: string;
}

export function planOf(campaign: Campaign): Plan {
  return JSON.parse(campaign.plan);
}

export function termsOf(campaign: Campaign): Terms {
  return JSON.parse(campaign.terms);
}

export function campaignAuthority(campaign: Campaign): Authority {
  return JSON.parse(campaign.authority);
}

export function messageFor(template: TemplateDefinition, { slots, values }: Filling, cells: readonly string[]): Draft {
  return fillTemplate(template, [...values, ...slots.map((name, index) => ({ name, value: cells[index] ?? "" }))]);
}

export function stopped(campaign: Campaign, reason: string, now: number): Campaign {
  return { ...campaign, status: "stopped", reason, runner: null, due_at: now + IDLE_MS };
}

export function announceCampaign(
  tx: Transaction,
  { number_id }: Campaign,
  at: number,
  event: EventName,
  detail: object,
): void {
  tx.emit({ kind: "updated", message_id: "", number_id, contact_id: "", at, event, detail: JSON.stringify(detail) });
}

export function noSuchCampaign(): Error {
  return failure("resource_not_found", "There is no campaign with this id.", {
    param: "id",
    nextStep: `Use an id from list_campaigns. A draft is deleted after ${IDLE_DAYS} days.`,
  });
}

/** One of another business number looks like one that does not exist. */
export async function visibleCampaign(call: Call, id: string): Promise<Campaign> {
  const campaign = await findCampaign(call.services.db, id);
  const isVisible = campaign && visibleNumbers(call).includes(campaign.number_id) && !isConfined(call.caller);
  if (!isVisible || campaign.status === "reading") throw noSuchCampaign();
  return campaign;
}
