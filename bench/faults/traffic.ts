import { setTimeout as delay } from "node:timers/promises";
import type { Sandbox } from "../../src/sandbox/index.js";
import type { Agent, Answer, Refusal } from "./agent.js";
import type { Job } from "./plan.js";

const SCHEDULE_AHEAD_MS = 8000;
/** How often a client asks again about a send whose outcome is unknown, as a stubborn one would. */
const UNKNOWN_RETRIES = 1;

/** What the clients saw. */
export class Traffic {
  /** By tag: `ok`, or the error at which the client stopped. */
  readonly outcomes = new Map<string, string>();
  /** By code: every error, and `duplicate` for each retry that got an earlier result. */
  readonly seen = new Map<string, number>();

  constructor(private readonly sandbox: Sandbox) {}

  /** Takes jobs from a queue that it shares with others, until that is empty. */
  async work(queue: Job[], agents: Record<Job["key"], Agent>): Promise<void> {
    for (let job = queue.shift(); job; job = queue.shift()) {
      if (job.inbound) void this.sandbox.customer(job.to).say(`reply-${job.tag}`);
      this.outcomes.set(job.tag, await this.persist(job, agents[job.key]));
    }
  }

  private async persist(job: Job, agent: Agent): Promise<string> {
    const args = { to: job.to, body: job.tag, idempotencyKey: job.tag, waitSeconds: 0 };
    const later = (): string => new Date(Date.now() + SCHEDULE_AHEAD_MS).toISOString();
    let sendAt = later();
    for (let unknowns = 0; ; ) {
      const { error } = this.note(
        await (job.scheduled ? agent.call("schedule_message", { ...args, sendAt }) : agent.call("send_message", args)),
      );
      if (!error) return "ok";
      // Its time came too near during an outage. Had the first try been stored, this would have been a repeat.
      if (job.scheduled && error.code === "invalid_arguments") sendAt = later();
      else if (error.code === "send_outcome_unknown" ? unknowns++ >= UNKNOWN_RETRIES : !isPassing(error)) {
        return nameOf(error);
      }
      await delay(error.scope === "phone_number" ? 300 : 100);
    }
  }

  private note(answer: Answer): Answer {
    const name = answer.error ? nameOf(answer.error) : answer.result.duplicate && "duplicate";
    if (name) this.seen.set(name, (this.seen.get(name) ?? 0) + 1);
    return answer;
  }
}

function isPassing({ code, scope }: Refusal): boolean {
  return (
    ["no_answer", "store_unavailable", "service_unavailable", "network_error"].includes(code) ||
    scope === "phone_number"
  );
}

function nameOf({ code, scope }: Refusal): string {
  return scope ? `${code}:${scope}` : code;
}

/** Follows `wait_for_message` by its cursor, on either replica, and collects the wamids that it is told of. */
export async function followInbox(agent: Agent, heard: Set<string>, start: string, stop: AbortSignal): Promise<void> {
  for (let cursor = start; ; ) {
    const isLast = stop.aborted;
    const { result } = await agent.call("wait_for_message", { cursor, timeoutSeconds: 1 });
    if (!result) {
      await delay(100);
      continue;
    }
    for (const message of result.messages) heard.add(message.wamid);
    cursor = result.cursor;
    if (isLast && result.timedOut) return;
  }
}
