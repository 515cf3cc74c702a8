import type { Draft } from "../content/draft.js";
import type { Call, Caller } from "../context/call.js";
import { holderOf, visibleNumbers } from "../context/call.js";
import { hasLostTurn } from "../inbox/conversation-state.js";
import { findNamed } from "../inbox/lookup.js";
import { findByAlias } from "../store/contacts.js";
import type { Conversation } from "../store/conversations.js";
import { awaitsReply, conversationsOf, windowEnd } from "../store/conversations.js";
import { personKey } from "../utils/address.js";
import { holdsTurn } from "./turn-taking.js";

/** For a send that names no business number: its file's, or the one that the customer is talking to, if any. */
export async function numberToReplyFrom(
  call: Call,
  address: string,
  replyTo: string | undefined,
  draft: Draft,
): Promise<string | undefined> {
  if (draft.numberId !== undefined) return draft.numberId;
  const { db, clock } = call.services;
  const visible = visibleNumbers(call);
  const quoted = replyTo ? await findNamed(call, replyTo, visible) : undefined;
  if (quoted) return quoted.number_id;
  const contact = await findByAlias(db, personKey(address));
  const threads = contact
    ? (await conversationsOf(db, contact.id)).filter(({ number_id }) => visible.includes(number_id))
    : [];
  const held = threads.find((thread) => awaitsReply(thread) && holdsTurn(thread, call.caller));
  // A template needs no window, so a reminder keeps to the usual number.
  if (held || draft.content.type === "template") return held?.number_id;
  const open = threads.filter((thread) => windowEnd(thread) > clock.now());
  // The rest of a reply stays in its thread, and so does one that comes too late, to be refused there.
  const own = open.find((thread) => hasHadTurn(thread, call.caller, clock.now()));
  if (own) return own.number_id;
  if (open.some(({ number_id }) => number_id === visible[0])) return undefined;
  return open.sort((a, b) => b.window_opened_at - a.window_opened_at)[0]?.number_id;
}

function hasHadTurn(thread: Conversation, caller: Caller, now: number): boolean {
  return holdsTurn(thread, caller) || hasLostTurn(thread, holderOf(caller), now) || thread.handed_over_by === caller.id;
}
