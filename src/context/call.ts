import { failure } from "../utils/errors/failures.js";
import type { Settings } from "../utils/settings.js";
import type { Services } from "./services.js";

/** Who is calling, and what the operator lets them do. */
export interface Caller {
  /** Owns limits and idempotency keys: `local`, an API key's id, or `oauth:…`. */
  id: string;
  /** `read`, `send`, `admin`, `staff`, `tools:<name>`, `numbers:<id>`, `contacts:<address>`. */
  scopes: readonly string[];
  /** When the access token that it came with expires. */
  tokenEndsAt?: number;
  /** The sign-in that the token belongs to, if this server issued it. */
  grantId?: string;
  /** Narrows the server's own allow-list. */
  allowedRecipients?: readonly string[];
  callsPerMinute: number;
  sendsPerDay: number;
  /** Every tool refuses unknown fields, as the newer tools always do. */
  strictArguments?: boolean;
  /** Tells apart the stdio connections, which are all `local`. */
  connectionId?: string;
  /** A person at the console or the command line. No tool's caller is one. */
  isPerson?: true;
  /** The only contact whom it may reach. */
  contactId?: string;
  /** For a turn key: its turn, and the caller whose caps and standing it shares. */
  turnId?: string;
  makerId?: string;
  /** In place of the server's setting. */
  errorStyle?: Settings["errorStyle"];
}

/** Asks the person at the client. `unanswered` covers a dismissed prompt and a time-out. */
export type Confirm = (question: { id: string; text: string }) => Promise<"approved" | "declined" | "unanswered">;

/** One request, with all that serving it needs. */
export interface Call {
  services: Services;
  caller: Caller;
  requestId: string;
  signal?: AbortSignal;
  progress?: (done: number, total?: number, message?: string) => void;
  /** Present when the client supports elicitation. */
  confirm?: Confirm;
  /** Stands for the tool and its arguments, when they hold an idempotency key. */
  callDigest?: string;
  /** Writes that must be on disk before the answer leaves. Left here, they share a commit with the audit row. */
  unfinishedWrites?: Promise<void>[];
}

export const LOCAL_CALLER_ID = "local";

/** Whoever started the process: an agent on stdio, or the operator on the command line. */
export function localCaller(settings: Settings): Caller {
  return {
    id: LOCAL_CALLER_ID,
    scopes: ["admin"],
    callsPerMinute: settings.callsPerMinute,
    sendsPerDay: settings.sendsPerDay,
  };
}

/** Who holds a turn, and has been shown a message: a stdio connection or a key. */
export function holderOf(caller: Pick<Caller, "id" | "connectionId">): string {
  return caller.connectionId ?? caller.id;
}

/** The client that a caller's sends belong to. */
export function clientOf(caller: Caller): string {
  return caller.makerId ?? caller.id;
}

export function hasScope(caller: Caller, scope: string): boolean {
  return caller.scopes.includes(scope) || caller.scopes.includes("admin");
}

/** A key that names numbers is limited even if it names them all, since a replica or a later setting may add one. */
export function isLimitedToNumbers(caller: Caller): boolean {
  return caller.scopes.some((scope) => scope.startsWith("numbers:"));
}

/** The business numbers that the caller may see: all of them, unless its scopes name some. */
export function visibleNumbers({ caller, services }: Pick<Call, "caller" | "services">): readonly string[] {
  const all = services.settings.phoneNumberIds;
  if (!isLimitedToNumbers(caller)) return all;
  return all.filter((id) => caller.scopes.includes(`numbers:${id}`));
}

/** The number asked for, or the caller's default. One that is not theirs looks like one that does not exist. */
export function chooseNumber(call: Pick<Call, "caller" | "services">, phoneNumberId: string | undefined): string {
  const visible = visibleNumbers(call);
  const chosen = phoneNumberId ?? visible[0];
  if (chosen !== undefined && visible.includes(chosen)) return chosen;
  throw failure("resource_not_found", "There is no business number with this phoneNumberId.", {
    param: "phoneNumberId",
    details: { phoneNumberIds: visible },
    nextStep: "Leave phoneNumberId out to use the default number, or use one from details.",
  });
}

/** For listings: the one number asked for, or all that the caller may see. */
export function chooseNumbers(call: Call, phoneNumberId: string | undefined): readonly string[] {
  return phoneNumberId === undefined ? visibleNumbers(call) : [chooseNumber(call, phoneNumberId)];
}
