import type { CampaignPage, CampaignRequest, CampaignSummary } from "../views.js";
import type { App } from "./app.js";
import { funnel, peopleBehind } from "./campaign-funnel.js";
import { type Child, h, type View } from "./dom.js";
import { saveAs } from "./download.js";
import { amountOf } from "./money.js";
import { advice, button, counted, decisionRow, facts, heading, loaded, theirs } from "./parts.js";
import { moment } from "./time.js";

const STATUSES: Record<CampaignSummary["status"], [label: string, tone?: string]> = {
  draft: ["Draft"],
  awaiting_approval: ["Awaits approval", "warn"],
  scheduled: ["Scheduled", "ok"],
  running: ["Running", "ok"],
  stopped: ["Stopped", "warn"],
  finished: ["Finished"],
};

export function statusPill({ status }: CampaignSummary): View {
  const [label, tone] = STATUSES[status];
  return h("span.pill", { class: tone }, label);
}

export function campaignView(app: App, id: string): View {
  const page = app.live<CampaignPage>(`campaign?id=${id}`);
  // Skipped rows and waits are not in the change log.
  if (page.value?.status === "running") app.refreshSoon();
  return h(
    "div.page",
    { key: id },
    h("a", { href: "#/campaigns" }, "All campaigns"),
    loaded(app, page, (campaign) => [
      heading(
        theirs(campaign.name),
        [statusPill(campaign), ` ${campaign.template} (${campaign.language})`],
        h("div.actions", {}, actions(app, campaign)),
      ),
      campaign.reason &&
        h(
          "p.caution",
          { role: "status" },
          advice(campaign.reason),
          campaign.resumesAt && ` It goes on at ${moment(campaign.resumesAt, app.now())}.`,
        ),
      campaign.approval && h("ul", {}, campaignApproval(app, campaign.approval)),
      !campaign.approval && campaign.warnings?.map((warning) => h("p.caution", {}, theirs(warning))),
      h("section.card.panel", { key: "facts" }, factsOf(app, campaign)),
      campaign.startedAt && funnel(app, campaign),
      !campaign.approval && samples(campaign),
      campaign.startedAt
        ? app.opened && peopleBehind(app, id, app.opened)
        : campaign.skipped > 0 && peopleBehind(app, id, "skipped"),
    ]),
  );
}

function factsOf(
  app: App,
  { recipients, skipped, estimate, spent, startedAt, sendAt, quietHours, days }: CampaignPage,
): View {
  return facts({
    Recipients: recipients.toLocaleString(),
    "Skipped rows": skipped.toLocaleString(),
    "List-price estimate": amountOf(estimate),
    "Of that, so far": startedAt && amountOf(spent),
    Takes: !!days && days > 1 && `${days} days`,
    [startedAt ? "Started" : "To start"]: (startedAt ?? sendAt) && moment(startedAt ?? sendAt ?? "", app.now()),
    "Quiet hours": quietHours,
  });
}

function samples({ samples = [] }: CampaignPage): Child {
  const shown = samples.map(({ row, to, text }) =>
    h("li.field", { key: row }, h("p.label", {}, `Row ${row}, to ${to}`), h("p.draft.text", {}, theirs(text))),
  );
  return (
    shown.length > 0 &&
    h("section.card.panel", { key: "samples" }, h("h2", {}, "Sample messages"), h("ul.stack", {}, shown))
  );
}

function actions(app: App, campaign: CampaignPage): Child {
  const { id, name, status, version, counts, estimate, startedAt, endedAt, sendAt } = campaign;
  const post = (verb: string, body: object): Promise<void> =>
    app.act(() => app.client.post(`api/campaign/${verb}`, { id, ...body }));
  const report = (): Promise<void> =>
    app.act(async () => saveAs(await app.client.request(`api/campaign/report?id=${id}`), `${name}.csv`));
  const verb = status === "draft" ? "Start" : "Resume";
  const later = sendAt && Date.parse(sendAt) > app.now() ? ` at ${moment(sendAt, app.now())}` : "";
  const question = {
    title: `Send to ${counted(counts.waiting, "person", "people")}${later}?`,
    body: [
      h(
        "p",
        {},
        `The whole list costs about ${amountOf(estimate)} at list prices. What has gone cannot be taken back.`,
      ),
      h("p.draft.text", {}, theirs(campaign.samples?.[0]?.text)),
    ],
    action: verb,
    agreed: () => post("start", { version }),
  };
  const mayStart = (status === "draft" || status === "stopped") && !endedAt && counts.waiting > 0;
  return [
    (startedAt || campaign.skipped > 0) && button("button", report, "Download the report", { key: "report" }),
    // Stopping is for emergencies, and asks nothing.
    (status === "running" || status === "scheduled") &&
      button("button", () => post("stop", {}), "Stop", { key: "stop" }),
    mayStart && button("button primary", () => app.set({ question }), `${verb}…`, { key: "start" }),
  ];
}

export function campaignApproval(app: App, request: CampaignRequest): View {
  const { id, version, recipients, estimate, text, keyName, requestedBy, expiresAt } = request;
  const decide = (verb: "approve" | "decline"): Promise<void> =>
    app.act(async () => {
      await app.client.post(`api/campaign/${verb}`, { id, version });
      return verb === "approve" ? "Approved. The campaign goes ahead." : "Declined. The campaign sends nothing.";
    });
  const people = counted(recipients, "person", "people");
  const content = [
    facts({ "List-price estimate": amountOf(estimate), "Asked for by": theirs(keyName ?? requestedBy) }),
    h("p.terms.text", {}, theirs(text)),
  ];
  const question = { title: `Send to ${people}?`, body: content, action: "Send", agreed: () => decide("approve") };
  return h(
    "li.card.approval",
    { key: `${id} ${version}` },
    h(
      "header.actions",
      {},
      h("h2", {}, `Campaign to ${people}`),
      app.route[1] !== id && h("a", { href: `#/campaigns/${id}` }, "Open the campaign"),
    ),
    content,
    decisionRow(app, expiresAt, () => decide("decline"), question),
  );
}
