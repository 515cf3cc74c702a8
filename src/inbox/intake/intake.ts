import type { Services } from "../../context/services.js";
import { TALLIES } from "../../context/webhook-monitor.js";
import type { NoticeEvent, UnreadableEvent, WebhookEvent } from "../../graph/webhook/events.js";
import { isOfForgotten } from "../../people/forgotten.js";
import { addressesOf, applyToPerson, asReported, linkPerson, withPlausibleTime } from "../../people/reports.js";
import { lockConversation, saveConversation } from "../../store/conversations.js";
import type { Transaction } from "../../store/database.js";
import { insertEvent } from "../../store/events.js";
import { addToTally } from "../../store/tallies.js";
import { personKey } from "../../utils/address.js";
import { isFailure } from "../../utils/errors/failures.js";
import { digest } from "../../utils/ids.js";
import type { Standing } from "../delivery-status.js";
import { storeMessage, withWindowOpened } from "./messages.js";
import { readAheadForUpdates } from "./read-ahead.js";
import { storeStatus } from "./statuses.js";

/** Bounds how many people one transaction locks, and how long it keeps other writers waiting. */
const UPDATES_PER_WRITE = 250;

/** Meta's fields about the account, its numbers and its templates, as opposed to calls, groups and customers. */
const ACCOUNT_ALERTS = /^(?:account_|business_|phone_number_|message_template_|template_|security$|flows$)/;

/** Resolves once all that a webhook says is on disk. Rejects only when the store cannot take it. */
export async function takeIn(
  services: Services,
  events: readonly WebhookEvent[],
  { counted = false } = {},
): Promise<void> {
  try {
    await commit(services, events, counted);
  } catch (error) {
    if (isFailure(error)) throw error;
    // A bug of ours would fail each of Meta's retries too. Its update is kept raw, and the others go through.
    for (const event of events) {
      await commit(services, [event], counted).catch((cause: unknown) => {
        if (isFailure(cause)) throw cause;
        services.log.error({ error: cause }, "a webhook update could not be applied, and was kept raw");
        return commit(services, [{ kind: "unreadable", reason: "could not be applied", raw: event }], counted);
      });
    }
  }
}

/** `counted` says that the webhook is in the tally of those received already. */
async function commit(services: Services, events: readonly WebhookEvent[], counted: boolean): Promise<void> {
  const ours = events.filter((event) => !event.numberId || services.settings.phoneNumberIds.includes(event.numberId));
  const now = services.clock.now();
  const batches = inBatches(ours);
  for (const batch of batches) {
    const moves = await services.db.write(
      async (tx) => {
        const moved: Standing[] = [];
        for (const event of batch) {
          const standing = await apply(tx, services, withPlausibleTime(event, now), now);
          if (standing) moved.push(standing);
        }
        if (batch !== batches.at(-1)) return moved;
        if (ours.length < events.length) await addToTally(tx, TALLIES.foreign, events.length - ours.length, now);
        if (!counted) await addToTally(tx, TALLIES.received, 1, now);
        return moved;
      },
      { readAhead: (tx) => readAheadForUpdates(tx, batch) },
    );
    for (const standing of moves) services.signals.emit("delivery", standing);
  }
}

/** Updates can be repeated safely, so a webhook that fails part-way is just taken again. */
function inBatches(events: WebhookEvent[]): WebhookEvent[][] {
  const batches = [events.slice(0, UPDATES_PER_WRITE)];
  for (let start = UPDATES_PER_WRITE; start < events.length; start += UPDATES_PER_WRITE) {
    batches.push(events.slice(start, start + UPDATES_PER_WRITE));
  }
  return batches;
}

/** Resolves to a send's new standing, when the event moved one. */
async function apply(
  tx: Transaction,
  services: Services,
  event: WebhookEvent,
  now: number,
): Promise<Standing | undefined> {
  // A status asks only when it finds no send, which spares most of them the look.
  if (event.kind !== "status" && (await isOfForgotten(tx, event))) return undefined;
  switch (event.kind) {
    case "status":
      return storeStatus(tx, services, event, now);
    case "message":
      await storeMessage(tx, services, event, now);
      break;
    case "identity":
    case "preference":
    case "contact":
      await applyToPerson(tx, event, now);
      break;
    case "notice":
      await storeNotice(tx, event, now);
      break;
    case "unreadable":
      await keepRaw(tx, event, now);
      break;
  }
  return undefined;
}

async function storeNotice(tx: Transaction, event: NoticeEvent, now: number): Promise<void> {
  const addresses = addressesOf(event.person);
  const at = event.at ?? now;
  const id = digest(JSON.stringify(asReported(event)));
  const isNew = await insertEvent(tx, {
    id,
    field: event.field,
    event: event.event ?? null,
    account_id: event.accountId ?? null,
    number_id: event.numberId ?? null,
    subject: event.subject ?? null,
    alias: addresses[0] ? personKey(addresses[0]) : null,
    at,
    value: JSON.stringify(event.value),
  });
  if (isNew && ACCOUNT_ALERTS.test(event.field)) {
    const detail = JSON.stringify({ field: event.field, event: event.event, eventId: id });
    tx.emit({
      kind: "updated",
      message_id: "",
      number_id: event.numberId ?? "",
      contact_id: "",
      at: now,
      event: "account.alert",
      detail,
    });
  }
  if (!isNew || addresses.length === 0) return;
  const contact = await linkPerson(tx, event, now);
  if (!event.opensWindow || !event.numberId) return;
  const conversation = await lockConversation(tx, contact.id, event.numberId);
  await saveConversation(tx, await withWindowOpened(tx, conversation, at, now));
}

async function keepRaw(tx: Transaction, event: UnreadableEvent, now: number): Promise<void> {
  const value = JSON.stringify(event.raw ?? null);
  const isNew = await insertEvent(tx, {
    id: digest(`${event.numberId}:${value}`),
    field: "unreadable",
    event: event.reason,
    account_id: null,
    number_id: event.numberId ?? null,
    subject: null,
    alias: null,
    at: now,
    value,
  });
  if (isNew) await addToTally(tx, TALLIES.unreadable, 1, now);
}
