import type { GraphClient, GraphRequest } from "../graph/client.js";
import { lockConversation, saveConversation, windowEnd } from "../store/conversations.js";
import type { Database, Transaction } from "../store/database.js";
import { activeSuspension, placeSuspension, type Suspension } from "../store/suspensions.js";
import { type Clock, SECOND, secondsUntil } from "../utils/clock.js";
import { rateLimitOf, toErrorBody } from "../utils/errors/envelope.js";
import { failure, type RateLimitScope } from "../utils/errors/failures.js";

/** Meta counts management calls apart from messages, so running out of them must not stop sends. */
export type Lane = "messaging" | "management";

/** Graph's code for a limit on one endpoint, which says nothing of the others. */
const ENDPOINT_LIMIT = 613;

/** The cool-downs that stop a send. Each is named by its scope, then a colon and whatever narrows it. */
export function messagingCoolDowns(numberId: string, windowOpen: boolean): string[] {
  const always = [
    "app",
    "business_account",
    `phone_number:${numberId}`,
    `app:${numberId}/messages`,
    `quality:${numberId}:replies`,
  ];
  return windowOpen ? always : [...always, `quality:${numberId}`];
}

function isAboutOneEndpoint(error: unknown): boolean {
  return toErrorBody(error).meta?.code === ENDPOINT_LIMIT;
}

export function coolingDown(scope: RateLimitScope, until: number, now: number): Error {
  const seconds = secondsUntil(until, now);
  return failure("rate_limit_exceeded", `Meta asked for a wait (${scope} limit), so this call was not made.`, {
    scope,
    retryAfterSeconds: seconds,
  });
}

export function refusalFor(hold: Suspension, now: number): Error {
  return coolingDown(hold.name.split(":")[0] as RateLimitScope, hold.ends_at, now);
}

/** If Meta refused a send with a rate limit, keeps every process from asking again too soon. */
export async function coolDownAfterSend(
  tx: Transaction,
  error: unknown,
  thread: { contact_id: string; number_id: string; type: string },
  at: number,
): Promise<void> {
  const limit = rateLimitOf(error);
  if (!limit) return;
  const until = at + limit.retryAfterSeconds * SECOND;
  const conversation = await lockConversation(tx, thread.contact_id, thread.number_id);
  if (limit.scope === "recipient") {
    return saveConversation(tx, { ...conversation, held_until: Math.max(conversation.held_until, until) });
  }
  // The daily limit on people reached has the same code as a restriction, and never stops a reply.
  const wasReply = thread.type !== "template" && windowEnd(conversation) > at;
  const names: Partial<Record<RateLimitScope, string>> = {
    app: isAboutOneEndpoint(error) ? `app:${thread.number_id}/messages` : "app",
    business_account: "business_account",
    phone_number: `phone_number:${thread.number_id}`,
    quality: `quality:${thread.number_id}${wasReply ? ":replies" : ""}`,
  };
  const name = names[limit.scope];
  if (name) await placeSuspension(tx, { name, ends_at: until, reason: null });
}

/** The Graph client for everything but sends, behind the cool-downs that Meta has asked for. */
export class MetaApi {
  constructor(
    private readonly graph: GraphClient,
    private readonly db: Database,
    private readonly clock: Clock,
  ) {}

  async request<Answer>(request: GraphRequest, lane: Lane = "management"): Promise<Answer> {
    await this.refuseWhileCooling(request, lane);
    try {
      return await this.graph.request<Answer>(request);
    } catch (error) {
      await this.coolDown(error, request, lane);
      throw error;
    }
  }

  /** Every item of a paged listing, up to `maxItems`. */
  async list<Item>(request: GraphRequest, maxItems: number): Promise<Item[]> {
    await this.refuseWhileCooling(request, "management");
    try {
      return await this.graph.list<Item>(request, maxItems);
    } catch (error) {
      await this.coolDown(error, request, "management");
      throw error;
    }
  }

  private async refuseWhileCooling(request: GraphRequest, lane: Lane): Promise<void> {
    const now = this.clock.now();
    const hold = await activeSuspension(
      this.db,
      ["app", "business_account", accountCoolDown(lane), endpointCoolDown(request)],
      now,
    );
    if (hold) throw refusalFor(hold, now);
  }

  private async coolDown(error: unknown, request: GraphRequest, lane: Lane): Promise<void> {
    const limit = rateLimitOf(error);
    if (limit?.scope !== "app" && limit?.scope !== "business_account") return;
    const appWide = isAboutOneEndpoint(error) ? endpointCoolDown(request) : "app";
    const name = limit.scope === "app" ? appWide : accountCoolDown(lane);
    const hold = { name, ends_at: this.clock.now() + limit.retryAfterSeconds * SECOND, reason: null };
    // Meta's answer matters more to the caller than a store that could not note it.
    await this.db.write((tx) => placeSuspension(tx, hold)).catch(() => {});
  }
}

function accountCoolDown(lane: Lane): string {
  return lane === "management" ? "business_account:management" : "business_account";
}

function endpointCoolDown({ method, path }: GraphRequest): string {
  return `app:${method} ${path.join("/")}`;
}
