/** What the tools that manage the account share. */

import { type Call, isLimitedToNumbers } from "../context/call.js";
import { encodeCursor, textCursor } from "../context/paging.js";
import type { GraphRequest } from "../graph/client.js";
import { readPage } from "../graph/paging.js";
import { isoTime, SECOND } from "../utils/clock.js";
import { type ErrorBody, toErrorBody } from "../utils/errors/envelope.js";
import { failure, invalidArgument } from "../utils/errors/failures.js";
import { isRecord } from "../utils/json.js";
import { MetaError } from "../utils/meta-errors.js";
import { businessAccountId } from "../utils/settings.js";

export interface Paging {
  cursor?: string;
  limit: number;
}

export interface OnNumber {
  phoneNumberId?: string;
}

export function read<Answer>(call: Call, request: GraphRequest): Promise<Answer> {
  return call.services.api.request({ ...request, signal: call.signal });
}

/** A write is not cut short when the caller gives up, since its outcome would then be unknown. */
export async function write<Answer extends object>(call: Call, request: GraphRequest): Promise<Answer> {
  const answer = await call.services.api.request<Answer & { success?: boolean }>(request);
  if (answer.success !== false) return answer;
  throw unclearAnswer("Meta answered that the change did not succeed, and gave no reason.");
}

/** Meta reports some partial failures as an error, with the lists under `keys` beside it. */
export async function writeEach<Answer extends object>(
  call: Call,
  request: GraphRequest,
  keys: (keyof Answer & string)[],
): Promise<Answer> {
  try {
    return await write<Answer>(call, request);
  } catch (error) {
    const payload = error instanceof MetaError ? error.payload : undefined;
    if (isRecord(payload) && keys.some((key) => payload[key])) return payload as Answer;
    throw error;
  }
}

/** The typed error for one item of a partial failure. */
export function itemError(call: Call, errors: unknown[] | undefined): ErrorBody {
  return toErrorBody(call.services.errors.fromWebhook(errors?.[0]));
}

export function unclearAnswer(message: string): Error {
  return failure("invalid_response", message, { retry: "no", nextStep: "Read the present state before trying again." });
}

/** One page at the cost of one request, since Meta allows few management calls an hour. */
export async function metaPage<Item>(
  call: Call,
  request: GraphRequest,
  { cursor, limit }: Paging,
): Promise<{ items: Item[]; nextCursor?: string }> {
  const listing = request.path.join("/");
  const query = { ...request.query, limit, after: textCursor(listing, cursor) };
  const { items, after } = readPage<Item>(await read(call, { ...request, query }));
  return { items, nextCursor: after && encodeCursor(listing, after) };
}

/** The business account's id, for work that reaches every number on it, served here or not. */
export function wholeAccount({ caller, services }: Call, what: string): string {
  if (!isLimitedToNumbers(caller)) return businessAccountId(services.settings);
  throw failure("forbidden", `${what} are shared by all numbers of the account, and this client is limited to some.`, {
    nextStep: "Ask the operator to do it, or for a key without numbers: scopes.",
  });
}

export function requireChange(changes: Record<string, unknown>): void {
  if (Object.values(changes).some((value) => value !== undefined)) return;
  throw invalidArgument("", `Nothing to change. Give at least one of: ${Object.keys(changes).join(", ")}.`);
}

/** Meta writes times as Unix seconds, in a number or a string, and now and then as a date. */
export function timeOf(value: unknown): string | undefined {
  const ms = Number(value) * SECOND || Date.parse(String(value));
  return value && ms > 0 && ms < 8.64e15 ? isoTime(ms) : undefined;
}
