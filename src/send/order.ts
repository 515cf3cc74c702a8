import type { MetaContent } from "../content/draft.js";
import type { Caller } from "../context/call.js";
import type { Sender } from "../inbox/shown.js";
import type { Message } from "../store/messages.js";

/** All that posting a message needs besides its row. A send that has to wait keeps this as JSON. */
export interface Order {
  content: MetaContent;
  preview: string;
  category?: string;
  /** A person has approved it as it now stands. */
  approved?: true;
  /** The client that it belongs to, and the numbers that this is kept to, if any. */
  caller: Pick<Caller, "id" | "sendsPerDay"> & { numberIds?: readonly string[] };
  /** Who is speaking. Absent for a campaign. */
  sender?: Sender;
  campaignId?: string;
  /** It is held until the customer's window opens. */
  whenWindowOpens?: true;
  /** The server's and the caller's. They are kept, since the process that sends later may have other settings. */
  allowLists: (readonly string[])[];
}

/** Whose send it is, and whom they may reach. */
export type Authority = Pick<Order, "allowLists" | "caller">;

export function orderOf(message: Message): Order {
  return JSON.parse(message.deferred ?? "null");
}

/** A send whose intent is on disk and whose limits are paid. */
export interface Clearance {
  message: Message;
  order: Order;
  /** The slot that pacing gave it. */
  notBefore: number;
  /** The end of the daily window that it was counted in, for giving it back. */
  countedUntil?: number;
  /** By our own record, which is only a prediction. */
  windowOpen: boolean;
  /** The customer awaited a reply, so there may be messages that the sender has not seen. */
  wasAwaited: boolean;
  /** It is the reply of the turn's holder. */
  endsTurn: boolean;
}

/** What a person's hold on a conversation keeps out. */
export function isAgentsOwnWords(order: Order): boolean {
  return order.content.type !== "template" && !order.sender?.isPerson;
}
