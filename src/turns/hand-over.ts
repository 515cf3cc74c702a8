/** A conversation passing between the agents and a person. An agent can hand over; only a person gives back. */
import { maySee } from "../access/confinement.js";
import type { Call } from "../context/call.js";
import { chooseNumbers } from "../context/call.js";
import type { Services } from "../context/services.js";
import {
  afterAnswer,
  announceConversation,
  requeued,
  withTurnEnded,
  withTurnLost,
} from "../inbox/conversation-state.js";
import { type Sender, sightOf } from "../inbox/shown.js";
import { knownContact } from "../people/addresses.js";
import { checkNotWithPerson, checkTurnNotLost, holdsTurn, movedOn } from "../send/turn-taking.js";
import { lockContact } from "../store/contacts.js";
import type { Conversation } from "../store/conversations.js";
import { awaitsReply, conversationsOf, lockConversation, saveConversation, windowEnd } from "../store/conversations.js";
import type { Reader, Transaction } from "../store/database.js";
import { listOpen } from "../store/ledger.js";
import { timeOfPosition } from "../store/messages.js";
import { failure } from "../utils/errors/failures.js";
import { oneLine, printable, shorten } from "../utils/text.js";

export type Thread = Pick<Conversation, "contact_id" | "number_id">;

export interface ThreadName {
  contact: string;
  phoneNumberId?: string;
}

export const MAX_REASON = 500;

/** The conversation that a caller means: the one it names, the one whose turn it holds, or the latest. */
export async function findThread(call: Call, { contact: address, phoneNumberId }: ThreadName): Promise<Conversation> {
  const numberIds = chooseNumbers(call, phoneNumberId);
  const contact = await knownContact(call.services, address);
  const all = contact && (await maySee(call, contact.id)) ? await conversationsOf(call.services.db, contact.id) : [];
  const threads = all.filter(({ number_id }) => numberIds.includes(number_id));
  const rank = (thread: Conversation): string =>
    [call.caller.isPerson ? thread.handed_over_at > 0 : holdsTurn(thread, call.caller), awaitsReply(thread)]
      .map(Number)
      .join("") + thread.last_position;
  const [best] = threads.sort((a, b) => (rank(a) > rank(b) ? -1 : 1));
  if (best) return best;
  throw failure("resource_not_found", "There is no conversation with this contact.", {
    param: "contact",
    nextStep: "Use a contact from next_turn or list_conversations.",
  });
}

/** Locks a conversation, following its contact into a merge. */
export async function lockThread(tx: Transaction, thread: Thread): Promise<Conversation> {
  if (await lockContact(tx, thread.contact_id)) return lockConversation(tx, thread.contact_id, thread.number_id);
  throw failure("resource_not_found", "This contact has just been merged into another, or forgotten.", {
    nextStep: "Call again.",
  });
}

export interface HandOver {
  /** A caller's id, or null when the server decides it. */
  by: string | null;
  reason?: string;
  /** The agent that asks. If the turn is its own, it has given that up and not lost it. */
  holder?: Sender;
}

/** Gives a locked conversation to the staff. */
export async function handOver(
  tx: Transaction,
  before: Conversation,
  { by, reason, holder }: HandOver,
  now: number,
): Promise<Conversation> {
  if (before.handed_over_at > 0) return before;
  const isGivenUp = holder !== undefined && holdsTurn(before, holder);
  const next = requeued({
    ...(isGivenUp ? withTurnEnded(before) : withTurnLost(before, now)),
    handed_over_at: now,
    handed_over_by: by,
    hand_over_reason: reason ? shorten(printable(oneLine(reason)), MAX_REASON) : null,
    person_owed_since: now,
  });
  await saveConversation(tx, next);
  announceConversation(tx, next, now, "conversation.handed_over");
  return next;
}

export function handOverThread({ db, clock }: Services, thread: Thread, why: HandOver): Promise<Conversation> {
  return db.write(async (tx) => handOver(tx, await lockThread(tx, thread), why, clock.now()));
}

/** A person takes a conversation, even in the middle of an agent's turn. */
export function takeConversation({ services, caller }: Call, thread: Thread, reason?: string): Promise<Conversation> {
  return services.db.write(async (tx) => {
    const now = services.clock.now();
    const before = await lockThread(tx, thread);
    const handed = await handOver(tx, before, { by: caller.id, reason: reason ?? "A person took it." }, now);
    // Nobody has promised them a person, so they wait for one only if they wait at all.
    const isOwed = before.handed_over_at > 0 || awaitsReply(before);
    const next = { ...handed, taken_by: caller.id, person_owed_since: isOwed ? handed.person_owed_since : 0 };
    return save(tx, next, now);
  });
}

/** A person gives a conversation back. What still awaits a reply is offered as a turn. */
export function releaseConversation({ services }: Call, thread: Thread): Promise<Conversation> {
  return services.db.write(async (tx) => {
    const now = services.clock.now();
    return save(tx, givenBack(await lockThread(tx, thread), now), now);
  });
}

function givenBack(before: Conversation, now: number): Conversation {
  // With the window closed it would only be handed over again.
  const waiting_since = windowEnd(before) > now ? before.waiting_since : 0;
  const withAgents = {
    handed_over_at: 0,
    handed_over_by: null,
    taken_by: null,
    hand_over_reason: null,
    person_owed_since: 0,
  };
  // A reply that an agent was writing when the person stepped in is still wanted only if nobody has answered.
  const turn_losers = awaitsReply(before) ? null : before.turn_losers;
  return requeued({ ...before, ...withAgents, waiting_since, turn_expiries: 0, away_until: 0, turn_losers });
}

/** Says that what the customer has written needs no reply. When a person says so, the agents have it again too. */
export async function closeConversation(call: Call, thread: Thread): Promise<Conversation> {
  const { services, caller } = call;
  const outcome = await services.db.write(async (tx) => {
    const now = services.clock.now();
    const before = await lockThread(tx, thread);
    if (!caller.isPerson) checkNotWithPerson(before);
    checkTurnNotLost(before, caller, now);
    const { through, unseen } = await sightOf(tx, before, caller, now);
    if (through < before.inbound_position && unseen.length > 0) return unseen;
    // A reply has covered these, or will once it is approved. Should it fail, they must be owed one again.
    const isCovered = !awaitsReply(before) || (!caller.isPerson && (await awaitsApproval(tx, before)));
    if (isCovered) return caller.isPerson ? save(tx, givenBack(before, now), now) : before;
    const by = caller.isPerson ? "person" : holdsTurn(before, caller) ? "holder" : "other";
    const closed = {
      ...afterAnswer(before, through, by, now),
      closed_position: through,
      // A message that is still on its way must stand after the close, as it would after a reply.
      last_send_at: Math.max(before.last_send_at, now, timeOfPosition(through)),
    };
    return save(tx, caller.isPerson ? givenBack(closed, now) : closed, now);
  });
  if (Array.isArray(outcome)) throw await movedOn(call, outcome);
  return outcome;
}

async function awaitsApproval(
  sql: Reader,
  { contact_id, number_id, inbound_position }: Conversation,
): Promise<boolean> {
  const filter = { statuses: ["awaiting_approval"], contactId: contact_id, numberIds: [number_id] } as const;
  return (await listOpen(sql, filter, 100)).some(({ answers }) => (answers ?? "") >= inbound_position);
}

async function save(tx: Transaction, conversation: Conversation, now: number): Promise<Conversation> {
  await saveConversation(tx, conversation);
  announceConversation(tx, conversation, now);
  return conversation;
}
