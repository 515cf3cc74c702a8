import type { Command } from "commander";
import { keysById } from "../../access/keys.js";
import { activeCoolDowns, liftCoolDowns } from "../../operations/cool-downs.js";
import { counted } from "../../operations/doctor/check.js";
import { settle, unknownSends } from "../../operations/settle.js";
import { pauseSending, refuseIfCopied, resumeSending } from "../../send/pause.js";
import { isoTime } from "../../utils/clock.js";
import { assertLength, oneLine, shorten } from "../../utils/text.js";
import { asOperator } from "../operator-action.js";
import { print, printJson, printTable, reportFailure } from "../output.js";
import { describeStore } from "../which-store.js";
import { appOptions, withStore } from "../with-app.js";
import { report } from "./report.js";

const MAX_REASON = 500;
const MAX_LISTED = 20_000;
const TEXT_SHOWN = 60;

export function pause({ reason }: { reason?: string }, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    await asOperator(services, "pause", async () => {
      assertLength("reason", reason ?? "", MAX_REASON);
      await refuseIfCopied(services.db);
      await services.db.write((tx) => pauseSending(tx, reason));
      return { id: "sending" };
    });
    report(command, { paused: true, reason }, [
      "Sending is paused in every process on this store until `whatsapp-mcp resume`. Receiving goes on.",
      ...describeStore(services.settings, appOptions(command)),
    ]);
  });
}

export function resume(command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const { wasPaused } = await asOperator(services, "resume", async () => ({
      id: "sending",
      wasPaused: await services.db.write(resumeSending),
    }));
    report(command, { paused: false, wasPaused }, [
      wasPaused ? "Sending has resumed." : "Sending was not paused.",
      ...describeStore(services.settings, appOptions(command)),
    ]);
  });
}

export function listUnknown(flags: { json?: boolean }, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const keys = await keysById(services);
    const sends = (await unknownSends(services, MAX_LISTED)).map((send) => ({
      id: send.id,
      timestamp: isoTime(Math.max(send.send_at ?? 0, send.at)),
      to: send.recipient ?? "",
      phoneNumberId: send.number_id,
      client: send.client_id ?? "",
      clientName: keys.get(send.client_id ?? "")?.name,
      type: send.type,
      text: send.text ?? undefined,
    }));
    if (sends.length === MAX_LISTED) process.stderr.write(`These are the oldest ${MAX_LISTED}.\n`);
    if (flags.json) return printJson(sends);
    if (sends.length === 0) return print("No send has an unknown outcome.");
    printTable(
      ["ID", "TIME", "TO", "CLIENT", "TEXT"],
      sends.map(({ id, timestamp, to, client, clientName, type, text }) => [
        id,
        timestamp,
        to,
        clientName ? `${client} (${clientName})` : client,
        shorten(oneLine(text ?? `(${type})`), TEXT_SHOWN),
      ]),
    );
  });
}

export function settleSends(
  ids: string[],
  flags: { sent?: boolean; failed?: boolean },
  command: Command,
): Promise<void> {
  if (!flags.sent && !flags.failed) command.error("error: say what became of it, with --sent or --failed");
  const status = flags.sent ? "sent" : "failed";
  return withStore(command, async (services) => {
    const settled: string[] = [];
    for (const id of new Set(ids)) {
      // One that a webhook has settled meanwhile is no reason to leave the rest.
      await asOperator(services, "settle", () => settle(services, id, status)).then(
        () => settled.push(id),
        (error: unknown) => reportFailure(error, command.optsWithGlobals()),
      );
    }
    if (settled.length === 0) return;
    report(
      command,
      { settled, status },
      settled.map((id) => `${id} now stands as ${status}.`),
    );
  });
}

export function coolDowns(flags: { lift?: boolean; json?: boolean }, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const { db, clock } = services;
    if (flags.lift) {
      const { lifted } = await asOperator(services, "cool-downs.lift", async () => ({
        id: "sending",
        lifted: await db.write((tx) => liftCoolDowns(tx, clock.now())),
      }));
      return report(command, { lifted }, [`Lifted ${counted(lifted, "cool-down")}.`]);
    }
    const holds = (await activeCoolDowns(db, clock.now())).map((hold) => [hold.name, isoTime(hold.ends_at)]);
    if (flags.json) printJson(holds.map(([scope, until]) => ({ scope, until })));
    else if (holds.length === 0) print("Meta has asked for no wait, except perhaps for single recipients.");
    else printTable(["SCOPE", "UNTIL"], holds);
  });
}
