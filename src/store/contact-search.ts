/**
 * Finds contacts by any part of a word. Each word is stored with all its endings, so that a part of it is the start
 * of a term, which an ordinary index finds on both engines.
 */
import { spellings } from "../utils/address.js";
import { nameWords } from "../utils/search-terms.js";
import type { Alias, Contact } from "./contacts.js";
import { Conditions, type Database, marks, type Reader, type Sql, type Transaction } from "./database.js";
import { countRows } from "./statements.js";
import { tagsOfEach } from "./tags.js";

/** A large batch shares more pages of the index, and a small one keeps other writers waiting less. */
export const INDEX_BATCHES = { background: 200, search: 2000 } as const;
const ROWS_PER_STATEMENT = 500;
/** A longer part is found by its start, and then checked against the words. */
const TERM_LENGTH = 12;
/** Sorts after every character. */
const LAST = "\u{10ffff}";

/** A place in the index, which is also the order of the matches. */
export interface Place {
  term: string;
  seq: number;
}

export interface ContactFilter {
  /** Only those with a conversation on one of these numbers. */
  numberIds?: readonly string[];
  contactId?: string;
  tag?: string;
}

interface Entry {
  seq: number;
  words: string;
}

function termOf(text: string): string {
  return Array.from(text).slice(0, TERM_LENGTH).join("");
}

function termsOf(words: string): string[] {
  const endings = words.split(" ").flatMap((word) => {
    const characters = Array.from(word);
    return characters.map((_, start) => characters.slice(start, start + TERM_LENGTH).join(""));
  });
  return [...new Set(endings)];
}

/** Indexes one batch of the contacts that have changed. Resolves to whether more may be waiting. */
export async function indexSomeContacts(db: Database, limit: number = INDEX_BATCHES.background): Promise<boolean> {
  if (!(await db.get("SELECT 1 FROM contacts WHERE indexed = 0 LIMIT 1"))) return false;
  // A batch lost in a power cut is still marked afterwards.
  return (await db.write((tx) => indexBatch(tx, limit), { volatile: true })) === limit;
}

async function indexBatch(tx: Transaction, limit: number): Promise<number> {
  const select = `SELECT * FROM contacts WHERE indexed = 0 ORDER BY id LIMIT ?${tx.forUpdate}`;
  const contacts = await tx.all<Contact>(select, [limit]);
  if (contacts.length === 0) return 0;
  const ids = contacts.map(({ id }) => id);
  const texts = new Map(contacts.map((one) => [one.id, [one.given_name, one.name, one.username]]));
  const aliases = await tx.all<Alias>(`SELECT * FROM aliases WHERE contact_id IN (${marks(ids)})`, ids);
  for (const { contact_id, alias, spelling } of aliases) {
    if (alias.startsWith("+")) texts.get(contact_id)?.push(...spellings(alias), spelling);
  }
  for (const { contact_id, tag } of await tagsOfEach(tx, ids)) texts.get(contact_id)?.push(tag);

  await unindexContacts(tx, ids);
  const entries = await tx.all<Entry>(
    `INSERT INTO contact_search (contact_id, words) VALUES ${ids.map(() => "(?, ?)").join(", ")} RETURNING seq, words`,
    [...texts].flatMap(([id, parts]) => [id, [...new Set(parts.flatMap((part) => nameWords(part ?? "")))].join(" ")]),
  );
  await forTerms(tx, entries, (rows) => `INSERT INTO contact_terms (term, seq) VALUES ${rows}`);
  await tx.run(`UPDATE contacts SET indexed = 1 WHERE id IN (${marks(ids)})`, ids);
  return contacts.length;
}

export async function unindexContacts(sql: Sql, contactIds: readonly string[]): Promise<void> {
  const remove = `DELETE FROM contact_search WHERE contact_id IN (${marks(contactIds)}) RETURNING seq, words`;
  const entries = await sql.all<Entry>(remove, contactIds);
  const listed = (rows: string): string => `SELECT column1, column2 FROM (VALUES ${rows}) AS listed`;
  await forTerms(sql, entries, (rows) => `DELETE FROM contact_terms WHERE (term, seq) IN (${listed(rows)})`);
}

async function forTerms(sql: Sql, entries: readonly Entry[], statement: (rows: string) => string): Promise<void> {
  const terms = entries.flatMap(({ seq, words }) => termsOf(words).map((term) => [term, seq]));
  for (let start = 0; start < terms.length; start += ROWS_PER_STATEMENT) {
    const some = terms.slice(start, start + ROWS_PER_STATEMENT);
    await sql.run(statement(some.map(() => "(?, CAST(? AS BIGINT))").join(", ")), some.flat());
  }
}

function conditionsOf({ numberIds, contactId, tag }: ContactFilter): Conditions {
  const where = new Conditions()
    .add("c.address NOT LIKE 'group:%'")
    .optional("c.id = ?", contactId)
    .optional("EXISTS (SELECT 1 FROM contact_tags g WHERE g.contact_id = c.id AND g.tag = ?)", tag);
  if (!numberIds) return where;
  const ours = `SELECT 1 FROM conversations v WHERE v.contact_id = c.id AND v.number_id IN (${marks(numberIds)})`;
  return where.add(`EXISTS (${ours})`, ...numberIds);
}

/** In the order of their ids. The first page comes after "". */
export function pageOfContacts(sql: Reader, filter: ContactFilter, afterId: string, limit: number): Promise<Contact[]> {
  const where = conditionsOf({ ...filter, tag: undefined });
  const [from, id] = filter.tag ? ["contact_tags t CROSS JOIN contacts c", "t.contact_id"] : ["contacts c", "c.id"];
  if (filter.tag) where.add("t.tag = ? AND c.id = t.contact_id", filter.tag);
  where.add(`${id} > ?`, afterId);
  return sql.all(`SELECT c.* FROM ${from} WHERE ${where} ORDER BY ${id} LIMIT ?`, [...where.values, limit]);
}

/** The part that the fewest terms start with, as far as a short count tells. */
export async function rarestPart(sql: Reader, parts: readonly string[]): Promise<string> {
  let rarest = { part: parts[0] ?? "", total: Number.POSITIVE_INFINITY };
  for (const part of parts.length > 1 ? parts.toSorted((a, b) => b.length - a.length) : []) {
    const total = await countRows(
      sql,
      "FROM (SELECT 1 FROM contact_terms WHERE term >= ? AND term < ? LIMIT 500) AS found",
      [termOf(part), termOf(part) + LAST],
    );
    if (total < rarest.total) rarest = { part, total };
  }
  return rarest.part;
}

/** Those whose words hold all `parts`, found by the `lead` among them. A word that ends with it comes first. */
export async function matchingContacts(
  sql: Reader,
  search: ContactFilter & { parts: readonly string[]; lead: string; after?: Place },
  limit: number,
): Promise<(Contact & Place)[]> {
  const start = termOf(search.lead);
  const found: (Contact & Place)[] = [];
  for (let after = search.after ?? { term: start, seq: 0 }; found.length < limit; ) {
    const where = conditionsOf(search)
      .add("(t.term, t.seq) > (?, ?) AND t.term < ?", after.term, after.seq, start + LAST)
      .add("s.seq = t.seq AND c.id = s.contact_id");
    // Words hold only letters and digits, so none is a wildcard.
    for (const part of search.parts) where.add("s.words LIKE ?", `%${part}%`);
    const rows = await sql.all<Contact & Place & Entry>(
      `SELECT c.*, t.term, t.seq, s.words FROM contact_terms t CROSS JOIN contact_search s CROSS JOIN contacts c
       WHERE ${where} ORDER BY t.term, t.seq LIMIT ?`,
      [...where.values, limit],
    );
    found.push(...rows.filter((row) => row.term === firstTerm(row.words, start)));
    const last = rows[limit - 1];
    if (!last) break;
    after = last;
  }
  return found.slice(0, limit);
}

/** A contact that has the part twice is listed where it comes first in the index. */
function firstTerm(words: string, start: string): string | undefined {
  const terms = termsOf(words).filter((term) => term.startsWith(start));
  return terms.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)))[0];
}
