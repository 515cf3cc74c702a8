import { isConfined } from "../../access/confinement.js";
import { chooseTemplate } from "../../content/templates/choose.js";
import { deadLinkWarnings } from "../../content/templates/dead-links.js";
import { fillTemplate } from "../../content/templates/fill.js";
import { namesFileById } from "../../content/templates/slot-checks.js";
import { slotsOf } from "../../content/templates/slots.js";
import type { TemplateValue } from "../../content/templates/values.js";
import { type Call, chooseNumber } from "../../context/call.js";
import { isAuthentication, type TemplateDefinition, upper } from "../../graph/template-definition.js";
import { findAttachment } from "../../inbox/media/attachments.js";
import { authorityOf } from "../../send/policy.js";
import { checkSendTime, readSendTime } from "../../send/scheduling/send-time.js";
import { type Campaign, saveCampaign } from "../../store/campaigns.js";
import { HOUR } from "../../utils/clock.js";
import { toErrorBody, withDetails } from "../../utils/errors/envelope.js";
import { failure, invalidArgument, isFailure } from "../../utils/errors/failures.js";
import { digest, newId } from "../../utils/ids.js";
import { SheetError, type SheetRow } from "../../utils/sheets/sheet.js";
import { oneLine, shorten, wellFormed } from "../../utils/text.js";
import { IDLE_MS, type Plan } from "../campaign.js";
import { discard } from "../expiry.js";
import { readQuietHours } from "../quiet-hours.js";
import { RECENT_DAYS } from "../repeats.js";
import { type CampaignView, viewOf } from "../result/view.js";
import { termsFor } from "../terms.js";
import { layoutOf } from "./columns.js";
import { forecast } from "./forecast.js";
import { RowChecker } from "./row-checks.js";
import { type ListSource, openList, paramOf } from "./source.js";
import { MAX_ROWS, storeList, tooManyRows } from "./store-list.js";

export interface CampaignRequest extends ListSource {
  name: string;
  template: string;
  language?: string;
  /** For `phone` or a slot, the heading of its column. */
  columns?: TemplateValue[];
  /** The same for everybody. */
  values?: TemplateValue[];
  sendAt?: string;
  timeZone?: string;
  quietHours?: string;
  maxFailedPercent?: number;
  maxOptOutPercent?: number;
  phoneNumberId?: string;
}

/** How far down a header is looked for. */
const TOP_ROWS = 25;

/** Checks a list against a template and keeps it as a draft. It sends nothing. */
export async function createCampaign(call: Call, request: CampaignRequest): Promise<CampaignView> {
  if (isConfined(call.caller)) throw failure("forbidden", "This key opens one conversation, and no campaigns.");
  const param = paramOf(request);
  const campaign = blankCampaign(call, request);
  try {
    return await viewOf(call.services, await draft(call, request, campaign));
  } catch (error) {
    // Should this fail too, upkeep removes what is left.
    await discard(call.services, campaign.id).catch(() => {});
    if (!(error instanceof SheetError)) throw error;
    throw failure("list_unreadable", `The list ${error.message}.`, { param });
  }
}

function blankCampaign(call: Call, { name, phoneNumberId }: CampaignRequest): Campaign {
  const now = call.services.clock.now();
  const title = oneLine(wellFormed(name));
  if (title === "" || title.length > 200) throw invalidArgument("name", "must have 1 to 200 characters");
  return {
    id: newId("cmp", now),
    name: title,
    number_id: chooseNumber(call, phoneNumberId),
    status: "reading",
    plan: "{}",
    terms: "{}",
    list_digest: "",
    authority: JSON.stringify(authorityOf(call)),
    approval: null,
    reason: null,
    baseline: null,
    runner: null,
    due_at: now + HOUR,
    created_at: now,
    started_at: null,
    ended_at: null,
  };
}

async function draft(call: Call, request: CampaignRequest, blank: Campaign): Promise<Campaign> {
  const { services } = call;
  const { values = [], columns = [], maxFailedPercent = 20, maxOptOutPercent = 3 } = request;
  const timing = timingOf(request, blank.created_at);
  const template = await services.templates.using((all) => chooseTemplate(all, request.template, request.language));
  if (isAuthentication(template)) throw invalidArgument("template", "is for one-time codes, which no campaign sends");
  const remarks = [
    ...deadLinkWarnings(template),
    ...(await checkSharedValues(call, template, values, blank.number_id)),
  ];
  const slots = slotsOf(template).filter((slot) => !values.some(({ name }) => name === slot.name));
  const rates = await services.rates();

  const sheet = await openList(call, request);
  try {
    const top = await topOf(sheet.rows);
    const layout = layoutOf(top, { slots, columns, isMarketing: upper(template.category) === "MARKETING" });
    const above = layout.header ? top.indexOf(layout.header) + 1 : 0;
    if (await sheet.hasMoreRowsThan(above + MAX_ROWS)) throw tooManyRows();
    const filling = { slots: layout.slots, values };
    const about = { services, rates, numberId: blank.number_id, authority: authorityOf(call), template };
    const checker = new RowChecker({ ...about, filling, layout, mayShift: sheet.kind === "text" });
    await services.db.write(async (tx) => saveCampaign(tx, blank), { volatile: true });
    const rows = chained(top.slice(above), sheet.rows);
    const { peopleDigest, repeats, ...list } = await storeList(call, blank.id, rows, checker);

    const headings = [...layout.columns, layout.name ?? []]
      .flat()
      .map((column) => shorten(layout.header?.cells[column] ?? "", 200));
    const settled = { ...filling, headings, ...list, ...timing, maxFailedPercent, maxOptOutPercent };
    const terms = termsFor(template, settled, rates);
    const listed = { ...blank, list_digest: digest(`${template.name} ${peopleDigest}`) };
    const { days, warnings } = await forecast(services, listed, settled, terms);
    if (repeats > 0) {
      warnings.unshift(
        `${repeats} of these ${list.recipients} people have had this template in the last ${RECENT_DAYS} days.`,
      );
    }
    const notes = [...warnings, ...sheet.notes, ...layout.notes, ...remarks];
    const plan: Plan = { ...settled, days, warnings: notes, makerId: call.caller.id };
    const done = {
      plan: JSON.stringify(plan),
      terms: JSON.stringify(terms),
      due_at: (plan.sendAt ?? blank.created_at) + IDLE_MS,
    };
    return await services.db.write(async (tx) => saveCampaign(tx, { ...listed, ...done, status: "draft" }));
  } catch (error) {
    // The list may be on another sheet, or in another encoding.
    const isExplained = isFailure(error, "list_unreadable") && sheet.notes.size > 0;
    throw isExplained ? withDetails(error as Error, { notes: [...sheet.notes] }) : error;
  } finally {
    await sheet.rows.return(undefined);
  }
}

function timingOf({ sendAt, timeZone, quietHours }: CampaignRequest, now: number): Pick<Plan, "sendAt" | "quietHours"> {
  const time = sendAt === undefined ? undefined : readSendTime(sendAt, timeZone);
  if (time !== undefined) checkSendTime(time, { type: "template" }, now);
  return { sendAt: time, quietHours: quietHours === undefined ? undefined : readQuietHours(quietHours, timeZone) };
}

/** A fault here would be in every row. Resolves to what an approver must be told of the files that they name. */
async function checkSharedValues(
  call: Call,
  template: TemplateDefinition,
  values: TemplateValue[],
  numberId: string,
): Promise<string[]> {
  try {
    fillTemplate(template, values);
  } catch (error) {
    if (!isFailure(error, "template_value_missing")) throw error;
    const { unknown = [], invalid = [] } = toErrorBody(error).details as {
      unknown?: string[];
      invalid?: { slot: string; fault: string }[];
    };
    const slots = slotsOf(template).map(({ name }) => name);
    const faults = [
      ...unknown.map((slot) => `"${slot}" is none of the template's slots (${slots.join(", ")})`),
      ...invalid.map(({ slot, fault }) => `"${slot}" ${fault}`),
    ];
    if (faults.length > 0) throw invalidArgument("values", faults.join("; "));
  }
  const origins: string[] = [];
  for (const { name, value } of values) {
    const known = namesFileById(name, value) && (await findAttachment(call, value, [numberId], "values"));
    // It is not said whose, since `forget` could not find that here.
    if (known) origins.push(`File ${value} comes from a conversation with one customer. Check that all may see it.`);
  }
  return origins;
}

async function topOf(rows: AsyncGenerator<SheetRow>): Promise<SheetRow[]> {
  const top: SheetRow[] = [];
  while (top.length < TOP_ROWS) {
    const next = await rows.next();
    if (next.done) break;
    top.push(next.value);
  }
  if (top.length === 0) throw new SheetError("is empty");
  return top;
}

async function* chained(first: readonly SheetRow[], rest: AsyncGenerator<SheetRow>): AsyncGenerator<SheetRow> {
  yield* first;
  yield* rest;
}
