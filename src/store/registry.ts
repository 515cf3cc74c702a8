/** What `forget`, retention, a merge of two contacts and a restore do to each table. */
import { unindexContacts } from "./contact-search.js";
import { marks, type Sql } from "./database.js";
import { erase, merge, type TableRules } from "./table-rules.js";

/** Rules run in this order. A test fails for a `contact_id`, `message_id` or `alias` column that has none. */
export const TABLE_RULES: Readonly<Record<string, TableRules>> = {
  aliases: {
    contact_id: { forget: "delete", merge: "move", keptWithOptOut: true },
    alias: { exempt: "goes with the contact" },
  },
  preferences: { contact_id: { forget: "delete", merge: { uniqueWith: ["at", "opted_out"] }, keptWithOptOut: true } },
  contact_tags: { contact_id: { forget: "delete", merge: { uniqueWith: ["tag"] } } },
  contact_notes: { contact_id: { forget: "delete", merge: "move" } },
  contact_search: { contact_id: { forget: unindexContacts, merge: (sql, fromId) => unindexContacts(sql, [fromId]) } },
  forgotten: { restore: { keep: "marks of erased messages" } },
  conversations: { contact_id: { forget: "delete", merge: "delete" } },
  messages: { contact_id: { forget: { exempt: "erased first, in batches" }, merge: moveAllMessages } },
  statuses: { alias: eraseStatuses },
  changes: rulesOfLog("changes"),
  endpoints: { restore: { keep: "forwards" } },
  event_deliveries: { ...rulesOfLog("event_deliveries"), restore: { keep: "forwarded events" } },
  events: { alias: "delete", expiresBy: "at" },
  // The row goes before its chunks, which stops a copier from adding more.
  media: { message_id: "delete" },
  media_chunks: { message_id: "delete" },
  turn_keys: { contact_id: { forget: "delete", merge: "move" }, restore: "clear" },
  api_keys: { contact_id: { forget: revokeConfinedKeys, merge: "move" } },
  transcripts: { message_id: "delete" },
  form_files: { message_id: "delete" },
  spend: { restore: { keep: "spending" } },
  running_totals: { restore: { keep: "spending" } },
  campaigns: { restore: { keep: "campaigns and their rows" } },
  campaign_rows: {
    alias: "delete",
    message_id: "delete",
    expiresBy: "skipped_at",
    restore: { keep: "campaigns and their rows" },
  },
  sign_in_clients: { restore: { keep: "registered sign-in clients" } },
  // A backup would revive refresh tokens that have been spent.
  sign_in_grants: { restore: "clear" },
  sign_in_tokens: { restore: "clear" },
  holds: { restore: "clear" },
  leases: { restore: "clear" },
  status_cache: { restore: "clear" },
};

const tables = (): [string, TableRules][] => Object.entries(TABLE_RULES);

export async function eraseRowsOfContact(sql: Sql, contactId: string, keepOptOut: boolean): Promise<void> {
  for (const [table, rules] of tables()) {
    if (keepOptOut && rules.contact_id?.keptWithOptOut) continue;
    await erase(sql, { table, column: "contact_id" }, rules.contact_id?.forget, [contactId]);
  }
}

export async function eraseRowsOf(sql: Sql, column: "message_id" | "alias", values: readonly string[]): Promise<void> {
  for (const [table, rules] of tables()) await erase(sql, { table, column }, rules[column], values);
}

/** Hands all that a contact has to another, and removes it. Their conversations have been joined already. */
export async function mergeRows(sql: Sql, fromId: string, intoId: string): Promise<void> {
  for (const [table, rules] of tables()) {
    if (rules.contact_id) await merge(sql, table, rules.contact_id.merge, fromId, intoId);
  }
  await sql.run("DELETE FROM contacts WHERE id = ?", [fromId]);
}

/** After messages have gone to another contact, the rows that are about them follow. */
export async function followMessages(sql: Sql, fromId: string, intoId: string): Promise<void> {
  for (const [table, rules] of tables()) {
    if (!rules.contact_id || !rules.message_id) continue;
    await sql.run(
      `UPDATE ${table} SET contact_id = ?
       WHERE contact_id = ? AND message_id IN (SELECT id FROM messages WHERE contact_id = ?)`,
      [intoId, fromId, intoId],
    );
  }
}

/** Deletes up to `limit` old rows of each table. Resolves to how many went. */
export async function eraseExpiredRows(sql: Sql, before: number, limit: number): Promise<number> {
  let erased = 0;
  for (const [table, { expiresBy: time }] of tables()) {
    if (!time) continue;
    const oldest = `SELECT ${time} FROM ${table} WHERE ${time} < ? ORDER BY ${time} LIMIT ?`;
    erased += await sql.run(`DELETE FROM ${table} WHERE ${time} IN (${oldest})`, [before, limit]);
  }
  return erased;
}

/** A backup holds the leases and cool-downs of its own time. */
export async function clearTransientRows(sql: Sql): Promise<void> {
  for (const [table, { restore }] of tables()) if (restore === "clear") await sql.run(`DELETE FROM ${table}`);
}

export function tablesKeptOnRestore(): { table: string; part: string }[] {
  return tables().flatMap(([table, { restore }]) => (typeof restore === "object" ? { table, part: restore.keep } : []));
}

async function moveAllMessages(sql: Sql, fromId: string, intoId: string): Promise<void> {
  await sql.run("UPDATE messages SET contact_id = ? WHERE contact_id = ?", [intoId, fromId]);
  await sql.run("UPDATE messages SET sender_id = ? WHERE sender_id = ?", [intoId, fromId]);
}

/** Their own messages have gone by now, so a direct one that is left went to an earlier holder of the number. */
function eraseStatuses(sql: Sql, aliases: readonly string[]): Promise<number> {
  return sql.run(
    `DELETE FROM statuses WHERE alias IN (${marks(aliases)})
       AND (variant LIKE alias || '%' OR NOT EXISTS (SELECT 1 FROM messages m WHERE m.wamid = statuses.wamid))`,
    aliases,
  );
}

/** For a table of events. One about a message may still name a contact that was merged away, so its message decides. */
function rulesOfLog(table: string): TableRules {
  const forget = (sql: Sql, contactIds: readonly string[]): Promise<number> =>
    sql.run(
      `DELETE FROM ${table} WHERE (message_id = '' AND contact_id IN (${marks(contactIds)}))
         OR (message_id <> '' AND NOT EXISTS (SELECT 1 FROM messages m WHERE m.id = ${table}.message_id))`,
      contactIds,
    );
  const move = `UPDATE ${table} SET contact_id = ? WHERE contact_id = ? AND message_id = '' AND contact_id <> ''`;
  return {
    contact_id: { forget, merge: (sql, fromId, intoId) => sql.run(move, [intoId, fromId]) },
    message_id: { exempt: "has no index: swept once for each person forgotten, and by age" },
  };
}

/** Their address stands in the scope, and a key with no scope opens nothing. */
export function revokeConfinedKeys(sql: Sql, contactIds: readonly string[]): Promise<number> {
  const revoked = "scopes = '[]', revoked_at = COALESCE(revoked_at, created_at)";
  return sql.run(`UPDATE api_keys SET ${revoked} WHERE contact_id IN (${marks(contactIds)})`, contactIds);
}
