import { createInterface } from "node:readline/promises";
import type { Command } from "commander";
import { type CampaignApproval, decideCampaign, pendingCampaigns } from "../../campaigns/approval.js";
import type { Services } from "../../context/services.js";
import { publicStatus } from "../../inbox/message-view.js";
import { type ApprovalView, approvalViews, waitsForResume } from "../../operations/approval-views.js";
import { decideAndSend, recipientLine } from "../../send/approvals.js";
import { type Campaign, findCampaign } from "../../store/campaigns.js";
import { readCounter, setCounter } from "../../store/counters.js";
import { listOpen } from "../../store/ledger.js";
import { findMessage, type Message } from "../../store/messages.js";
import { errorFromBody } from "../../utils/errors/envelope.js";
import { failure } from "../../utils/errors/failures.js";
import { asOperator } from "../operator-action.js";
import { print, printAdvice, printJson } from "../output.js";
import { refuseDoubtfulStore } from "../which-store.js";
import { appOptions, withApp, withStore } from "../with-app.js";

interface Flags {
  json?: boolean;
  /** The version that the listing gave. */
  shown?: string;
}

type Request = ApprovalView | CampaignApproval;

export function listApprovals(flags: Flags, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const requests = await waiting(services);
    if (flags.json) printJson(requests);
    else if (requests.length === 0) print("No message is waiting for approval.");
    else {
      print(requests.map(describe).join("\n\n"));
      printAdvice(command, "\nDecide with: whatsapp-mcp approvals approve ID, or decline ID");
    }
    await rememberShown(services, requests);
  });
}

/** Approving sends, so it needs the credentials. */
export function approve(id: string, flags: Flags, command: Command): Promise<void> {
  refuseDoubtfulStore(appOptions(command));
  return withApp(command, async ({ services }) => {
    if (await findCampaign(services.db, id)) return decideOnCampaign(services, id, true, command);
    const decide = async (): Promise<Message> => {
      const version = flags.shown ?? (await versionSeen(services, id, flags));
      const numberIds = services.settings.phoneNumberIds;
      const message = await decideAndSend(services, { id, version, approve: true, numberIds });
      if (message.error) throw errorFromBody(JSON.parse(message.error));
      return message;
    };
    const approved = await asOperator(services, "approvals.approve", decide, await subjectOf(services, id));
    report(approved, command, "Approved", await waitsForResume(services, approved.status));
  });
}

export function decline(id: string, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    if (await findCampaign(services.db, id)) return decideOnCampaign(services, id, false, command);
    const message = await findMessage(services.db, id);
    const decide = (): Promise<Message> =>
      decideAndSend(services, { id, approve: false, numberIds: message ? [message.number_id] : [] });
    report(await asOperator(services, "approvals.decline", decide, message?.id), command, "Declined");
  });
}

async function decideOnCampaign(services: Services, id: string, approve: boolean, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<Flags>();
  const decide = async (): Promise<Campaign> => {
    const version = approve ? (flags.shown ?? (await versionSeen(services, id, flags))) : undefined;
    return decideCampaign(services, { id, version, approve });
  };
  const { status } = await asOperator(services, approve ? "approvals.approve" : "approvals.decline", decide, id);
  if (flags.json) printJson({ id, status });
  else if (approve) printAdvice(command, `Approved campaign ${id}. Follow it with: whatsapp-mcp campaigns watch ${id}`);
  else print(`Declined campaign ${id}.`);
}

async function subjectOf({ db }: Services, id: string): Promise<string | undefined> {
  return (await findMessage(db, id))?.id;
}

/** Of every number in the store, since the command may run without the settings that name them. */
async function waiting(services: Services): Promise<Request[]> {
  const open = await listOpen(services.db, { statuses: ["awaiting_approval"] }, 1000);
  const messages = await approvalViews(services, [...new Set(open.map((message) => message.number_id))]);
  return [...messages, ...(await pendingCampaigns(services))];
}

/** Every line of the agent's text is set off, so that none can pose as a fact or as another entry. */
function describe(request: Request): string {
  if ("recipients" in request) {
    const { id, phoneNumberId, requestedBy, expiresAt, version, text } = request;
    const facts = [
      `From:     ${phoneNumberId}, asked for by ${requestedBy}`,
      `Expires:  ${expiresAt}`,
      `Version:  ${version}`,
    ];
    return [`${id} (a campaign)`, ...facts, ...text.split("\n")].join("\n  ");
  }
  const { key } = request;
  return [
    request.id,
    `  To:       ${recipientLine(request)}`,
    `  From:     ${request.phoneNumberId}, asked for by ${request.requestedBy}${key ? ` (${key.name})` : ""}`,
    ...(key && key.status !== "active" ? [`  Warning:  that key is ${key.status}, so approving sends nothing`] : []),
    ...(request.twins ?? []).map(
      ({ id, status }) => `  Twin:     ${id} (${status}) is the same message to the same person; both would reach them`,
    ),
    ...(request.sendAt ? [`  Send at:  ${request.sendAt}`] : []),
    `  Expires:  ${request.expiresAt}`,
    `  Version:  ${request.version}`,
    ...request.text.split("\n").map((line) => `  | ${line}`),
  ].join("\n");
}

/** Notes what the operator has been shown, so that `approve ID` cannot cover a later change. */
async function rememberShown({ db }: Services, requests: readonly Request[]): Promise<void> {
  if (requests.length === 0) return;
  await db.write(async (tx) => {
    for (const { id, version, expiresAt } of requests) {
      const mark = { ends_at: Date.parse(expiresAt), used: 1 };
      for (const name of [`shown:${id}`, `shown:${id}:${version}`]) await setCounter(tx, name, mark);
    }
  });
}

/** The version that the operator has seen. One that no listing has shown is shown now. */
async function versionSeen(services: Services, id: string, flags: Flags): Promise<string> {
  const request = (await waiting(services)).find((one) => one.id === id);
  // The decision itself says why a message is not waiting.
  if (!request) return (await findMessage(services.db, id))?.fingerprint ?? "";
  if (await readCounter(services.db, `shown:${id}:${request.version}`)) return request.version;
  if (await readCounter(services.db, `shown:${id}`)) {
    throw failure("not_pending", "This message was changed after it was shown, so it was not approved.", {
      nextStep: "Read it again with `whatsapp-mcp approvals`.",
    });
  }
  if (!flags.json) print(describe(request));
  if (process.stdin.isTTY && !flags.json && !(await agrees("Send it? [y/N] "))) {
    throw failure("send_cancelled", "It was not approved.", { nextStep: "It still waits: approve or decline it." });
  }
  return request.version;
}

async function agrees(question: string): Promise<boolean> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  try {
    return /^y(?:es)?$/i.test((await terminal.question(question)).trim());
  } finally {
    terminal.close();
  }
}

function report(message: Message, command: Command, verb: string, paused?: true): void {
  const status = publicStatus(message.status ?? "unknown");
  const wait = paused ? " Sending is paused, so it waits for `whatsapp-mcp resume`." : "";
  if (command.opts<Flags>().json)
    printJson({ id: message.id, wamid: message.wamid ?? undefined, status, to: message.recipient, paused });
  else printAdvice(command, `${verb} ${message.id} to ${message.recipient}. Its status is ${status}.${wait}`);
}
