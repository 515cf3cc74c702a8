import type { Command } from "commander";
import { EVENT_NAMES } from "../../events/catalog.js";
import * as forwards from "../../events/forwards.js";
import { counted } from "../../operations/doctor/check.js";
import { asOperator } from "../operator-action.js";
import { print, printAdvice, printJson, printTable } from "../output.js";
import { withStore } from "../with-app.js";

interface Flags {
  json?: boolean;
}

export function addForward(url: string, flags: Flags & { event?: string[] }, command: Command): Promise<void> {
  const events = flags.event?.flatMap((text) => text.trim().split(/[\s,]+/));
  return withStore(
    command,
    async (services) => {
      const added = await asOperator(services, "forwards.add", () => forwards.addForward(services, { url, events }));
      if (flags.json) return printJson(added);
      print(`Added ${added.id}. A running server posts ${events?.join(", ") ?? "every event"} to it from now on.`);
      print(`\n${added.secret}\n\nCopy this secret now, to verify the signatures: it is not shown again.`);
    },
    { mayCreate: true },
  );
}

export function listForwards(flags: Flags, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const all = await forwards.listForwards(services);
    if (flags.json) return printJson(all);
    if (all.length === 0)
      return printAdvice(command, "There are no forwards. Add one with: whatsapp-mcp forwards add URL");
    printTable(
      ["ID", "STATUS", "PENDING", "LAST ERROR", "OWNER", "URL", "EVENTS"],
      all.map(({ id, status, pending, lastError = "", subscriber = "operator", url, events }) => [
        id,
        status,
        String(pending),
        lastError,
        subscriber,
        url,
        events.length === EVENT_NAMES.length ? "all" : events.join(" "),
      ]),
    );
  });
}

export function removeForward(id: string, flags: Flags, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const removed = await asOperator(services, "forwards.remove", () => forwards.removeForward(services, id));
    if (flags.json) printJson(removed);
    else print(`Removed ${id}, with the events that waited for it.`);
  });
}

export function listDeliveries(
  id: string | undefined,
  flags: Flags & { status?: forwards.DeliveryView["status"]; since?: number; limit: number },
  command: Command,
): Promise<void> {
  return withStore(command, async (services) => {
    const filter = { endpointId: id, statuses: flags.status && [flags.status], since: flags.since };
    const found = await forwards.listDeliveries(services, filter, flags.limit);
    if (flags.json) return printJson(found);
    if (found.length === 0) return print("There are no such deliveries.");
    printTable(
      ["ID", "FORWARD", "TIME", "EVENT", "STATUS", "ATTEMPTS", "ERROR", "NEXT ATTEMPT"],
      found.map(({ id, forward, timestamp, type, status, attempts, error = "", nextAttemptAt = "" }) => [
        id,
        forward,
        timestamp,
        type,
        status,
        String(attempts),
        error,
        nextAttemptAt,
      ]),
    );
  });
}

export function replay(id: string, flags: Flags & { since?: number }, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const replayed = await asOperator(services, "forwards.replay", () => forwards.replay(services, id, flags.since));
    if (flags.json) printJson(replayed);
    else print(`Queued ${counted(replayed.queued, "event")} again. A running server delivers them under the same ids.`);
  });
}
