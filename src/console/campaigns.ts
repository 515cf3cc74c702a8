import * as z from "zod";
import { approvalOf, type CampaignApproval, decideCampaign, pendingCampaigns } from "../campaigns/approval.js";
import { visibleCampaign } from "../campaigns/campaign.js";
import { startCampaign, stopCampaign } from "../campaigns/control.js";
import { createCampaign } from "../campaigns/draft/create.js";
import { peopleOf } from "../campaigns/result/people.js";
import { reportOf } from "../campaigns/result/report.js";
import { campaignList, viewOf } from "../campaigns/result/view.js";
import { visibleNumbers } from "../context/call.js";
import { findKey } from "../store/keys.js";
import { findMessage } from "../store/messages.js";
import { MEGABYTE } from "../utils/sizes.js";
import { printable } from "../utils/text.js";
import { audited, type Endpoint, identifier, inputOf, refuseIfReadOnly, type Visit } from "./endpoint.js";
import { sendDownload } from "./files.js";
import { threadId } from "./thread-id.js";
import type { CampaignPage, CampaignRequest, CampaignRow, CampaignSummary, Page } from "./views.js";

const PAGE_LENGTH = 50;
/** Room for a 20 MB list as base64. */
const MAX_LIST_BODY_BYTES = 28 * MEGABYTE;

/** A campaign spends money in bulk, so none of these is open to `staff`. */
export function campaignEndpoints(): Endpoint[] {
  return [
    { method: "GET", name: "campaigns", answer: list },
    { method: "GET", name: "campaigns/approvals", answer: approvals },
    { method: "GET", name: "campaign", answer: read },
    { method: "GET", name: "campaign/people", answer: people },
    { method: "GET", name: "campaign/report", answer: report },
    { method: "POST", name: "campaign/create", maxBodyBytes: MAX_LIST_BODY_BYTES, answer: create },
    { method: "POST", name: "campaign/start", answer: start },
    { method: "POST", name: "campaign/stop", answer: stop },
    { method: "POST", name: "campaign/approve", answer: (visit) => decide(visit, true) },
    { method: "POST", name: "campaign/decline", answer: (visit) => decide(visit, false) },
  ];
}

async function list(visit: Visit): Promise<Page<CampaignSummary>> {
  const { cursor } = inputOf(visit, { cursor: z.string().optional() });
  const { campaigns, nextCursor } = await campaignList(visit, { cursor, limit: PAGE_LENGTH });
  return { items: campaigns, nextCursor };
}

async function approvals(visit: Visit): Promise<CampaignRequest[]> {
  const waiting = await pendingCampaigns(visit.services, visibleNumbers(visit));
  return Promise.all(waiting.map((request) => legible(visit, request)));
}

/** Characters that reorder text are spelt out, so that the approver reads what will be sent. */
async function legible({ services }: Visit, request: CampaignApproval): Promise<CampaignRequest> {
  return {
    ...request,
    text: printable(request.text),
    keyName: (await findKey(services.db, request.requestedBy))?.name,
  };
}

async function read(visit: Visit): Promise<CampaignPage> {
  const campaign = await visibleCampaign(visit, inputOf(visit, { id: identifier() }).id);
  const view = await viewOf(visit.services, campaign);
  const waits = campaign.status === "awaiting_approval";
  return {
    ...view,
    samples: view.samples?.map((sample) => ({ ...sample, text: printable(sample.text) })),
    approval: waits ? await legible(visit, await approvalOf(visit.services, campaign)) : undefined,
  };
}

async function people(visit: Visit): Promise<Page<CampaignRow>> {
  const { id, ...query } = inputOf(visit, {
    id: identifier(),
    figure: z.string().max(200),
    cursor: z.string().optional(),
  });
  const page = await peopleOf(visit.services, await visibleCampaign(visit, id), { ...query, limit: PAGE_LENGTH });
  const items: CampaignRow[] = [];
  for (const person of page.people) {
    const message = person.messageId ? await findMessage(visit.services.db, person.messageId) : undefined;
    items.push({ ...person, thread: message && threadId(message) });
  }
  return { items, nextCursor: page.nextCursor };
}

async function report(visit: Visit): Promise<undefined> {
  const campaign = await visibleCampaign(visit, inputOf(visit, { id: identifier() }).id);
  const what = { action: "campaigns.report", subject: campaign.id };
  return sendDownload(visit, what, `${campaign.id}.csv`, reportOf(visit.services, campaign));
}

async function create(visit: Visit): Promise<{ id: string }> {
  const text = z.string().max(512).optional();
  const pairs = z.array(z.strictObject({ name: z.string(), value: z.string() })).optional();
  const { base64, ...request } = inputOf(visit, {
    name: z.string(),
    template: z.string().max(512),
    language: text,
    base64: z.string().optional(),
    tag: text,
    columns: pairs,
    values: pairs,
    sendAt: text,
    timeZone: text,
    quietHours: text,
    sheet: text,
    encoding: text,
    phoneNumberId: text,
  });
  const work = async (): Promise<{ id: string }> => {
    refuseIfReadOnly(visit);
    const bytes = base64 === undefined ? undefined : Buffer.from(base64, "base64");
    return { id: (await createCampaign(visit, { ...request, bytes })).id };
  };
  return audited(visit, { action: "campaigns.create" }, work, ({ id }) => id);
}

/** A person's start is its approval too, so it names the version that they were shown. */
function start(visit: Visit): Promise<object> {
  const { id, version } = inputOf(visit, { id: identifier(), version: z.string().max(200) });
  return audited(visit, { action: "campaigns.start", subject: id }, async () => {
    refuseIfReadOnly(visit);
    return { status: (await startCampaign(visit, id, version)).status };
  });
}

function stop(visit: Visit): Promise<object> {
  const { id } = inputOf(visit, { id: identifier() });
  return audited(visit, { action: "campaigns.stop", subject: id }, async () => ({
    status: (await stopCampaign(visit, id)).status,
  }));
}

function decide(visit: Visit, approve: boolean): Promise<object> {
  const { id, version } = inputOf(visit, { id: identifier(), version: z.string().max(200) });
  return audited(visit, { action: approve ? "approvals.approve" : "approvals.decline", subject: id }, async () => {
    if (approve) refuseIfReadOnly(visit);
    return {
      status: (await decideCampaign(visit.services, { id, version, approve, numberIds: visibleNumbers(visit) })).status,
    };
  });
}
