import type { Dialect } from "../../database.js";
import { columnTypes } from "../column-types.js";

const TIMES = [
  "waiting_since",
  "quiet_at",
  "away_until",
  "turn_ends_at",
  "turn_expiries",
  "due_at",
  "handed_over_at",
  "person_owed_since",
  "held_sends_until",
];
const TEXTS = ["turn_id", "turn_holder", "turn_losers", "handed_over_by", "taken_by", "hand_over_reason"];

/** Which message answers which, turns, hand-overs, and keys that open one conversation. */
export function frontDesk(dialect: Dialect): string[] {
  const { ordered, clustered } = columnTypes(dialect);
  const now = dialect === "postgres" ? "EXTRACT(EPOCH FROM now()) * 1000" : "unixepoch() * 1000";
  return [
    `ALTER TABLE messages ADD COLUMN answers ${ordered}`,
    ...["shown_to", "author", "campaign_id", "call_digest"].map(
      (column) => `ALTER TABLE messages ADD COLUMN ${column} TEXT`,
    ),
    // Nothing says what the sender of a send that still waits had read, so it answers nobody.
    "UPDATE messages SET answers = '' WHERE status IN ('scheduled', 'awaiting_approval') AND due_at IS NOT NULL",
    "CREATE INDEX messages_unknown ON messages (contact_id) WHERE status = 'unknown'",

    `ALTER TABLE conversations ADD COLUMN sent_position ${ordered} NOT NULL DEFAULT ''`,
    `ALTER TABLE conversations ADD COLUMN closed_position ${ordered} NOT NULL DEFAULT ''`,
    ...[...TIMES, "turn_refusals"].map(
      (column) => `ALTER TABLE conversations ADD COLUMN ${column} BIGINT NOT NULL DEFAULT 0`,
    ),
    ...TEXTS.map((column) => `ALTER TABLE conversations ADD COLUMN ${column} TEXT`),
    "UPDATE conversations SET sent_position = answer_position WHERE answer_position > ''",
    // Only those who can still be answered join the queue.
    `UPDATE conversations SET waiting_since = window_opened_at, due_at = window_opened_at
     WHERE inbound_position > answer_position AND window_opened_at + 86400000 > ${now}`,
    "CREATE INDEX conversations_queue ON conversations (waiting_since) WHERE waiting_since > 0 AND handed_over_at = 0",
    "CREATE INDEX conversations_due ON conversations (due_at) WHERE due_at > 0",
    "CREATE INDEX conversations_with_people ON conversations (number_id, last_position) WHERE handed_over_at > 0",

    "ALTER TABLE api_keys ADD COLUMN contact_id TEXT",
    `CREATE TABLE turn_keys (
      turn_id TEXT PRIMARY KEY,
      hash TEXT NOT NULL UNIQUE,
      contact_id TEXT NOT NULL,
      caller TEXT NOT NULL,
      sends_left INTEGER NOT NULL,
      expires_at BIGINT NOT NULL
    ) ${clustered}`,
  ];
}
