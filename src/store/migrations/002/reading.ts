import type { Dialect } from "../../database.js";

/** Each number's messages and conversations stand together, so that a quiet one's are not sought among a busy one's. A send adds no page. */
export function reading(dialect: Dialect): string[] {
  return [
    "DROP INDEX messages_by_position",
    "CREATE INDEX messages_by_position ON messages (number_id, position)",
    // With the number in it too, or Postgres might read a thread by the index above until it has statistics.
    "DROP INDEX messages_by_contact",
    "CREATE INDEX messages_by_contact ON messages (contact_id, number_id, position)",
    "DROP INDEX messages_received",
    // Only a query that says LIKE too can use it, which keeps those for one thread off it.
    "CREATE INDEX messages_received ON messages (number_id, position) WHERE direction LIKE 'in'",
    // For an IN of three values, SQLite would build a table each time that a status changes.
    `CREATE INDEX messages_stopped ON messages (status, number_id, position)
     WHERE status = 'failed' OR status = 'cancelled' OR status = 'held'`,
    "DROP INDEX conversations_by_position",
    // The condition keeps the queue's queries off it, and those whom only a campaign has reached out of it.
    "CREATE INDEX conversations_by_position ON conversations (number_id, last_position) WHERE last_position > ''",
    "DROP INDEX conversations_awaiting",
    "CREATE INDEX conversations_awaiting ON conversations (number_id, last_position) WHERE inbound_position > answer_position",
    // Fixed statistics tell SQLite that a number narrows a search far less than a contact or a wamid does, and that
    // a person has far more messages than failed, unknown or unread ones.
    ...(dialect === "sqlite"
      ? [
          "ANALYZE sqlite_schema",
          `INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('messages', 'messages_by_position', '1000000 500000 1'),
             ('messages', 'messages_received', '500000 250000 1'), ('messages', 'messages_stopped', '30000 10000 5000 1'),
             ('messages', 'messages_by_contact', '1000000 20 20 1'), ('messages', 'messages_unknown', '1000 1'),
             ('messages', 'messages_failed', '10000 2 2 1'), ('messages', 'messages_unread', '10000 2 2 1'),
             ('conversations', 'conversations_by_position', '100000 50000 1'),
             ('conversations', 'conversations_awaiting', '1000 500 1'),
             ('conversations', 'conversations_with_people', '100 50 1')`,
          "ANALYZE sqlite_schema",
        ]
      : []),
  ];
}
