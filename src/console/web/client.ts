import type { ErrorBody, Page } from "../views.js";

export type Problem = Pick<ErrorBody, "message"> & Partial<ErrorBody>;

const STORED_KEY = "whatsapp-mcp-key";
/** The server speaks every 15 seconds, so a longer silence is a connection that died without a word. */
const SILENCE_MS = 40_000;

/** A failure that has words for the user. */
export class Refusal extends Error {
  constructor(readonly problem: Problem) {
    super(problem.message);
  }
}

/** These errors' next steps are written for an agent. */
const STEPS_FOR_PEOPLE: Record<string, string> = {
  conversation_moved_on: "Read what they wrote, then try again.",
  send_outcome_unknown: "Its status will show in the conversation. Sending it again unchanged sends no second copy.",
  sending_paused: "An admin can switch sending back on.",
  recipient_not_allowed: "The operator decides who may be written to.",
  recipient_opted_out: "Choose a template that is not marketing.",
  out_of_session_window: "Send a template.",
  not_pending: "Look at it again, as it stands now.",
  budget_exceeded: "The operator can raise the budget.",
};

export function problemOf(error: unknown): Problem {
  if (error instanceof Refusal) {
    const { problem } = error;
    return { ...problem, nextStep: STEPS_FOR_PEOPLE[problem.code ?? ""] ?? problem.nextStep };
  }
  return { message: "The server does not answer.", nextStep: "Check that it is running." };
}

/** Speaks to the server. The key goes only in a header, and is kept only for as long as this tab. */
export class Client {
  key = sessionStorage.getItem(STORED_KEY) ?? undefined;

  constructor(private readonly refused: (problem: Problem) => void) {}

  useKey(key: string | undefined): void {
    this.key = key;
    if (key) sessionStorage.setItem(STORED_KEY, key);
    else sessionStorage.removeItem(STORED_KEY);
  }

  async request(path: string, init: RequestInit = {}): Promise<Response> {
    const { key } = this;
    const headers = { ...init.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(`console/${path}`, { ...init, headers });
    if (response.ok) return response;
    const { status } = response;
    const body = await response.json().catch(() => undefined);
    const problem: Problem = { message: `The server answered with HTTP ${status}.`, ...body?.error };
    if (key === this.key && (status === 401 || (status === 403 && path === "api/overview"))) this.refused(problem);
    throw new Refusal(problem);
  }

  async get<Answer>(path: string, query: Record<string, string> = {}): Promise<Answer> {
    const search = String(new URLSearchParams(query));
    return (await this.request(search ? `${path}?${search}` : path)).json();
  }

  /** The first `count` pages as one. They are read in a row, so that nothing falls between two of them. */
  async pages<Answer extends Page<unknown>>(path: string, query: object, count: number): Promise<Answer> {
    const all = await this.get<Answer>(path, { ...query });
    for (let read = 1; read < count && all.nextCursor; read++) {
      const page = await this.get<Answer>(path, { ...query, cursor: all.nextCursor });
      all.items.push(...page.items);
      all.nextCursor = page.nextCursor;
    }
    return all;
  }

  async post<Answer>(path: string, body: object = {}): Promise<Answer> {
    const headers = { "Content-Type": "application/json" };
    return (await this.request(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
  }

  /** Resolves or rejects when the stream ends. EventSource is of no use, since it cannot send a header. */
  async listen(signal: AbortSignal, changed: () => void, unattended: () => boolean): Promise<void> {
    const reader = (await this.request("api/events", { signal })).body?.getReader();
    while (reader) {
      const timer = setTimeout(() => reader.cancel(), SILENCE_MS);
      const { done } = await reader.read().finally(() => clearTimeout(timer));
      if (done) return;
      // A keep-alive counts too: windows close and approvals expire without any event.
      changed();
      if (unattended()) return reader.cancel();
    }
  }
}
