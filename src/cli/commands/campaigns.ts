import type { Command } from "commander";
import { noSuchCampaign } from "../../campaigns/campaign.js";
import { stopAsPerson } from "../../campaigns/control.js";
import { reportOf } from "../../campaigns/result/report.js";
import { type CampaignSummary, type CampaignView, summaryOf, viewOf } from "../../campaigns/result/view.js";
import type { Services } from "../../context/services.js";
import { MILLIONTHS, type Money, written } from "../../money/amounts.js";
import { type Campaign, findCampaign, listCampaigns } from "../../store/campaigns.js";
import { SECOND } from "../../utils/clock.js";
import { writeNewFile } from "../new-file.js";
import { asOperator } from "../operator-action.js";
import { print, printAdvice, printJson, printTable } from "../output.js";
import { refuseDoubtfulStore } from "../which-store.js";
import { appOptions, shutdownSignal, withApp, withStore } from "../with-app.js";

interface Flags {
  json?: boolean;
  send?: boolean;
}

const BAR_WIDTH = 24;
const UNDER_WAY = ["awaiting_approval", "scheduled", "running"];

export function list(flags: Flags, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const campaigns = await listCampaigns(services.db, {}, 50);
    const summaries = await Promise.all(campaigns.map((campaign) => summaryOf(services, campaign)));
    if (flags.json) return printJson(summaries);
    if (summaries.length === 0) return print("There are no campaigns. The tool create_campaign drafts one.");
    printTable(
      ["ID", "STATUS", "PEOPLE", "WAITING", "SPENT", "NAME"],
      summaries.map(({ id, status, recipients, counts, spent, name }) =>
        [id, status, recipients, counts.waiting, amountOf(spent), name].map(String),
      ),
    );
  });
}

export function watch(id: string, flags: Flags, command: Command): Promise<void> {
  const follow = async (services: Services): Promise<void> => {
    const view = await viewOf(services, await untilEnded(services, id, flags, command));
    if (flags.json) printJson(view);
    else print(resultOf(view));
    if (view.status !== "finished") process.exitCode = 1;
  };
  if (!flags.send) return withStore(command, follow);
  refuseDoubtfulStore(appOptions(command));
  return withApp(command, async (app) => {
    // Ctrl-C lets the requests under way complete.
    void shutdownSignal().then(() => app.drain());
    app.startUpkeep();
    await follow(app.services);
  });
}

/** A terminal gets one line that is drawn again. Anything else gets a line for each change. */
async function untilEnded(services: Services, id: string, flags: Flags, command: Command): Promise<Campaign> {
  const { clock, background } = services;
  const redraws = process.stdout.isTTY && !flags.json;
  let last = { bar: "", reason: "" };
  for (;;) {
    const campaign = await campaignAt(services, id);
    const summary = await summaryOf(services, campaign);
    const goesOn = UNDER_WAY.includes(summary.status) && !background.stopping.aborted;
    const now = { bar: barOf(summary), reason: goesOn ? waitOf(summary) : "" };
    if (redraws) process.stdout.write("\r\x1b[K");
    if (!flags.json && now.reason && now.reason !== last.reason) printAdvice(command, now.reason);
    if (redraws && goesOn) process.stdout.write(now.bar.slice(0, (process.stdout.columns || 80) - 1));
    else if (redraws || (!flags.json && now.bar !== last.bar)) print(now.bar);
    if (!goesOn) return campaign;
    last = now;
    await clock.sleep(SECOND / 2, background.stopping);
  }
}

function barOf({ recipients, counts, spent, status }: CampaignSummary): string {
  const done = recipients - counts.waiting;
  const bar = "#".repeat(Math.floor((BAR_WIDTH * done) / Math.max(1, recipients))).padEnd(BAR_WIDTH, "-");
  return `[${bar}] ${done}/${recipients}  ${amountOf(spent)}  ${status.replace("_", " ")}`;
}

function waitOf({ status, reason, resumesAt, sendAt }: CampaignSummary): string {
  if (reason) return resumesAt ? `${reason} It tries again at ${resumesAt}.` : reason;
  if (status === "awaiting_approval") return "It waits for a decision: see `whatsapp-mcp approvals`.";
  return status === "scheduled" ? `It begins at ${sendAt}.` : "";
}

function resultOf({ status, reason, counts, spent }: CampaignView): string {
  const { taps, failures, skips, ...figures } = counts;
  const listed = (parts: object): string =>
    Object.entries(parts)
      .filter(([name, total]) => total > 0 || name === "sent")
      .map(([name, total]) => `${name} ${total}`)
      .join(", ");
  return [
    status === "draft" ? "It is a draft, which start_campaign starts." : reason,
    `Counts: ${listed(figures)}`,
    taps && `Taps: ${listed(taps)}`,
    failures && `Failures: ${listed(failures)}`,
    skips && `Skipped: ${listed(skips)}`,
    `Spent: ${amountOf(spent)}, as a list-price estimate`,
  ]
    .filter(Boolean)
    .join("\n");
}

export function stop(id: string, flags: Flags, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const campaign = await asOperator(services, "campaigns.stop", () => stopAsPerson(services, id));
    const summary = await summaryOf(services, campaign);
    if (flags.json) printJson(summary);
    else
      print(`Campaign ${id} is ${summary.status}, with ${summary.counts.waiting} of ${summary.recipients} not sent.`);
  });
}

export function report(id: string, path: string, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    await asOperator(services, "campaigns.report", async () => {
      const campaign = await campaignAt(services, id);
      await writeNewFile(path, reportOf(services, campaign));
      return campaign;
    });
    print(`Wrote ${path}. It holds people's numbers, and \`forget\` does not reach it.`);
  });
}

async function campaignAt({ db }: Services, id: string): Promise<Campaign> {
  const campaign = await findCampaign(db, id);
  if (!campaign || campaign.status === "reading") throw noSuchCampaign();
  return campaign;
}

function amountOf({ amount, currency }: Money): string {
  return written(Math.round(amount * MILLIONTHS), currency);
}
