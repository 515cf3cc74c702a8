import type { MessageEvent, StatusEvent, WebhookEvent } from "../../graph/webhook/events.js";
import { readAheadForForgotten } from "../../people/forgotten.js";
import { isKnownPair } from "../../people/linking.js";
import { addressesOf } from "../../people/reports.js";
import { aliasesOf, findAlias, lockAheadByAlias, lockAheadByMessageId, lockByAlias } from "../../store/contacts.js";
import { conversationsOf } from "../../store/conversations.js";
import type { Transaction } from "../../store/database.js";
import { findByWamid, remarksOn } from "../../store/messages.js";
import { statusesOf } from "../../store/statuses.js";
import { personKey, spellings } from "../../utils/address.js";
import { otherWamids } from "../../utils/wamid.js";
import { sendOf } from "./statuses.js";

/** Reads and locks what applying these updates will need, so that all of them together take a few statements. */
export function readAheadForUpdates(tx: Transaction, events: readonly WebhookEvent[]): Promise<unknown> {
  return Promise.all(
    events.map(async (event) => {
      const addresses = "person" in event ? addressesOf(event.person) : [];
      await Promise.all([
        ...addresses.map((address) => lockAheadByAlias(tx, personKey(address))),
        lockSubject(tx, event),
      ]);
      return Promise.all([
        readPerson(tx, event, addresses),
        event.kind === "status" ? readStatus(tx, event) : readAheadForForgotten(tx, event),
        event.kind === "message" && readMessage(tx, event),
      ]);
    }),
  );
}

function lockSubject(tx: Transaction, event: WebhookEvent): Promise<unknown> | undefined {
  if (event.kind === "message") return tx.lock(event.target ?? event.wamid);
  if (event.kind !== "status") return undefined;
  return Promise.all([tx.lock(event.wamid), event.callbackData && lockAheadByMessageId(tx, event.callbackData)]);
}

async function readPerson(tx: Transaction, event: WebhookEvent, addresses: readonly string[]): Promise<void> {
  const [first] = addresses;
  if (first === undefined) return;
  const alias = await findAlias(tx, personKey(first));
  // Such a status links no addresses.
  if (event.kind === "status" && (addresses.length === 1 || isKnownPair(alias, addresses))) {
    return void (await lockByAlias(tx, personKey(first)));
  }
  const readContact = async (address: string): Promise<void> => {
    const contact = await lockByAlias(tx, personKey(address));
    if (!contact) return;
    await Promise.all([aliasesOf(tx, contact.id), event.kind !== "status" && conversationsOf(tx, contact.id)]);
  };
  await Promise.all(addresses.map(readContact));
}

async function readStatus(tx: Transaction, event: StatusEvent): Promise<void> {
  const [, send] = await Promise.all([statusesOf(tx, event.wamid, event.numberId), sendOf(tx, event)]);
  if (!send) await readAheadForForgotten(tx, event);
}

async function readMessage(tx: Transaction, event: MessageEvent): Promise<void> {
  const { wamid, target, numberId, direction, person } = event;
  await Promise.all([
    findByWamid(tx, wamid, [numberId]),
    ...otherWamids(wamid, addressesOf(person).flatMap(spellings)).flatMap((other) => [
      findByWamid(tx, other, [numberId]),
      remarksOn(tx, other, numberId),
    ]),
    remarksOn(tx, target ?? wamid, numberId),
    direction === "out" && statusesOf(tx, wamid, numberId),
  ]);
}
