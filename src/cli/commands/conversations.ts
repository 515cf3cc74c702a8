import type { Command } from "commander";
import { type Call, localCaller } from "../../context/call.js";
import type { Services } from "../../context/services.js";
import { findContact } from "../../store/contacts.js";
import { numbersWithConversations } from "../../store/conversations.js";
import { closeConversation, findThread, releaseConversation, takeConversation } from "../../turns/hand-over.js";
import { peopleNeeded } from "../../turns/people-needed.js";
import type { Settings } from "../../utils/settings.js";
import { asOperator } from "../operator-action.js";
import { print, printJson, printTable } from "../output.js";
import { withStore } from "../with-app.js";
import { report } from "./report.js";

const MAX_LISTED = 200;
const CHANGES = {
  take: [takeConversation, "A person has the conversation with"],
  release: [releaseConversation, "The agents have the conversation with"],
  close: [closeConversation, "No reply is owed, and the agents have the conversation with"],
} as const;

export function listWaiting({ json }: { json?: boolean }, command: Command): Promise<void> {
  return withStore(command, async (services) => {
    const waiting = await peopleNeeded(services, await numbersIn(services), MAX_LISTED);
    if (json) return printJson({ waiting });
    if (waiting.length === 0) return print("Nobody is waiting for a person.");
    printTable(
      ["CONTACT", "NUMBER", "WAITING SINCE", "REASON"],
      waiting.map(({ contact, phoneNumberId, since, reason }) => [contact, phoneNumberId, since, reason ?? ""]),
    );
  });
}

export function changeOwner(
  action: keyof typeof CHANGES,
  contact: string,
  { phoneNumberId }: { phoneNumberId?: string },
  command: Command,
): Promise<void> {
  return withStore(command, async (services) => {
    const [change, saying] = CHANGES[action];
    const caller = { ...localCaller(services.settings), id: "operator", isPerson: true } as const;
    const settings = { ...services.settings, phoneNumberIds: await numbersIn(services) };
    const call: Call = { services: { ...services, settings }, caller, requestId: "" };
    const { conversation } = await asOperator(services, `conversations.${action}`, async () => {
      const changed = await change(call, await findThread(call, { contact, phoneNumberId }));
      return { id: changed.contact_id, conversation: changed };
    });
    const address = (await findContact(services.db, conversation.contact_id))?.address;
    const owner = conversation.handed_over_at > 0 ? "human" : "agent";
    report(command, { contact: address, phoneNumberId: conversation.number_id, owner }, [`${saying} ${address}.`]);
  });
}

/** A command that only touches the store may be run with no number set, and then means every number in it. */
async function numbersIn({ db, settings }: Services): Promise<Settings["phoneNumberIds"]> {
  if (settings.phoneNumberIds[0]) return settings.phoneNumberIds;
  const [first = "", ...others] = await numbersWithConversations(db);
  return [first, ...others];
}
