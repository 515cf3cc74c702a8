import type { ApprovalRequest, CampaignRequest } from "../views.js";
import type { App } from "./app.js";
import { campaignApproval } from "./campaign.js";
import { type Child, h, type View } from "./dom.js";
import { gist } from "./message.js";
import { decisionRow, empty, facts, heading, loaded, theirs } from "./parts.js";
import { moment } from "./time.js";

export function approvalsView(app: App): View {
  const hint =
    app.overview().value?.approval === "off"
      ? "This server sends without asking. Set `WHATSAPP_MCP_APPROVAL` to `new-contacts` or `all` to be asked first."
      : "Messages that need a person's yes appear here.";
  const campaigns = app.overview().value?.admin ? app.live<CampaignRequest[]>("campaigns/approvals") : { value: [] };
  return h(
    "div.page",
    {},
    heading("Approvals", "Nothing here is sent until you approve it."),
    loaded(
      app,
      campaigns,
      (requests) =>
        requests.length > 0 &&
        h(
          "ul.stack",
          { key: "campaigns" },
          requests.map((request) => campaignApproval(app, request)),
        ),
    ),
    loaded(app, app.live<ApprovalRequest[]>("approvals"), (requests) =>
      requests.length === 0
        ? campaigns.value?.length === 0 && empty("stamp", "Nothing is waiting", hint)
        : h(
            "ul.stack",
            {},
            requests.map((request) => card(app, request)),
          ),
    ),
  );
}

/** The facts come before the agent's words, and outside their frame, so that those cannot pose as facts. */
function content(app: App, { name, phoneNumberId, requestedBy, key, sendAt, text, twins }: ApprovalRequest): Child {
  const about = {
    "Profile name": theirs(name),
    "From number": phoneNumberId,
    "Asked for by": requestedBy && theirs(key ? `${key.name} (${requestedBy})` : requestedBy),
    Warning: key && key.status !== "active" && `That key is ${key.status}, so approving sends nothing.`,
    "To go at": sendAt && moment(sendAt, app.now()),
  };
  return [facts(about), twins && h("p.caution", {}, twinsWarning(twins)), h("p.draft.text", {}, theirs(text))];
}

function twinsWarning(twins: { status: string }[]): string {
  const statuses = twins.map(({ status }) => status.replaceAll("_", " ")).join(", ");
  return `The same message to the same person was asked for ${twins.length === 1 ? "once" : `${twins.length} times`} more (${statuses}).`;
}

function card(app: App, request: ApprovalRequest): View {
  const { id, version, to, thread, question } = request;
  return h(
    "li.card.approval",
    { key: `${id} ${version}` },
    h(
      "header.actions",
      {},
      h("h2", {}, `To ${to}`),
      h("a", { href: `#/conversations/${thread}` }, "Open the conversation"),
    ),
    question &&
      h(
        "div.bubble.question-asked",
        {},
        h("p.label", {}, `They wrote, ${moment(question.timestamp, app.now())}`),
        h("p.text", {}, theirs(gist(question))),
      ),
    content(app, request),
    decision(app, request),
  );
}

export function approvalInThread(app: App, request: ApprovalRequest): View {
  return h(
    "li.message.out.card.approval",
    { key: `${request.id} ${request.version}` },
    h("p.byline", {}, "Not sent yet: ", theirs(request.key?.name) || "an agent", " asks for approval"),
    // The rest of the facts are in the header above, and in the question before it goes.
    content(app, { ...request, name: undefined, phoneNumberId: "", requestedBy: "" }),
    decision(app, request),
  );
}

function decision(app: App, request: ApprovalRequest): View {
  const { id, version, to, expiresAt } = request;
  const decide = (verb: "approve" | "decline"): Promise<void> =>
    app.act(async () => {
      const { status, paused } = await app.client.post<{ status: string; paused?: true }>(`api/${verb}`, {
        id,
        version,
      });
      if (paused) return `Approved. Sending is paused, so the message to ${to} waits until it is resumed.`;
      return verb === "approve" ? `Approved. The message to ${to} is ${status}.` : `Declined. Nothing goes to ${to}.`;
    });
  return decisionRow(app, expiresAt, () => decide("decline"), {
    title: `Send to ${to}?`,
    body: content(app, request),
    action: "Send",
    agreed: () => decide("approve"),
  });
}
