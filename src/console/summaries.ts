import { viewConversation } from "../inbox/conversations.js";
import { MessageViewer } from "../inbox/message-view.js";
import { awaitsReply, type Conversation } from "../store/conversations.js";
import { findKey } from "../store/keys.js";
import { isoTime } from "../utils/clock.js";
import type { Visit } from "./endpoint.js";
import { threadId } from "./thread-id.js";
import type { Desk, ThreadSummary } from "./views.js";

/** The reason that agents are given when a person takes a conversation unasked. */
export const TAKEN = "A person took it in the console.";

/** Describes conversations for one answer, and remembers the contacts and keys that it has looked up. */
export class Summaries {
  readonly viewer: MessageViewer;
  private readonly keyNames = new Map<string, Promise<string | undefined>>();

  constructor(private readonly visit: Visit) {
    this.viewer = new MessageViewer(visit.services);
  }

  async of(row: Conversation): Promise<ThreadSummary> {
    const view = await viewConversation(this.visit.services, this.viewer, row);
    return { id: threadId(row), ...view, desk: await this.desk(row) };
  }

  async ofEach(rows: readonly Conversation[]): Promise<ThreadSummary[]> {
    const summaries: ThreadSummary[] = [];
    for (const row of rows) summaries.push(await this.of(row));
    return summaries;
  }

  /** Undefined for a caller that is no API key. */
  keyName(id: string): Promise<string | undefined> {
    const name = this.keyNames.get(id) ?? findKey(this.visit.services.db, id).then((key) => key?.name);
    this.keyNames.set(id, name);
    return name;
  }

  private async desk(row: Conversation): Promise<Desk> {
    const { services, caller } = this.visit;
    if (row.handed_over_at === 0) {
      return { state: row.turn_ends_at > services.clock.now() && awaitsReply(row) ? "answering" : "agent" };
    }
    const since = row.person_owed_since > 0 ? isoTime(row.person_owed_since) : undefined;
    // What a person took unasked has no reason worth showing.
    const reason = row.hand_over_reason === TAKEN ? undefined : (row.hand_over_reason ?? undefined);
    if (row.taken_by === null) return { state: since ? "needs-person" : "with-person", reason, since };
    return {
      state: "with-person",
      reason,
      since,
      person: await this.keyName(row.taken_by),
      mine: row.taken_by === caller.id,
    };
  }
}
