import { SerializationError } from "../utils/errors/failure-classes.js";
import { isRecord } from "../utils/json.js";
import { parseUrl } from "./request-safety.js";

const MAX_PAGES = 5000;

/** Every item of a listing. A listing that cannot be finished throws; it is never passed off as complete. */
export async function pagedItems<T>(
  fetchPage: (after: string | undefined) => Promise<Record<string, unknown>>,
  maxItems = Number.POSITIVE_INFINITY,
): Promise<T[]> {
  const cursors = new Set<string>();
  let after: string | undefined;
  const items: T[] = [];
  while (items.length < maxItems) {
    const page = await fetchPage(after);
    for (const item of itemsOf(page.data).slice(0, maxItems - items.length)) items.push(item as T);
    after = items.length < maxItems ? nextCursor(page.paging) : undefined;
    if (after === undefined) break;
    if (cursors.has(after) || cursors.size >= MAX_PAGES) {
      throw new SerializationError(`Meta's listing does not end: it was stopped after ${cursors.size + 1} pages.`);
    }
    cursors.add(after);
  }
  return items;
}

/** The items of one answer to a listing, and Meta's cursor if there are more. */
export function readPage<Item>(answer: Record<string, unknown>): { items: Item[]; after?: string } {
  return { items: itemsOf(answer.data) as Item[], after: nextCursor(answer.paging) };
}

function itemsOf(data: unknown): unknown[] {
  // The list of groups comes wrapped, as `data: {groups: [...]}`.
  const items = isRecord(data) ? Object.values(data).find(Array.isArray) : data;
  if (Array.isArray(items)) return items;
  throw new SerializationError("Meta's listing has no list under data.");
}

/** `next` only says that there is more. It is never fetched, since the token would go wherever it points. */
function nextCursor(paging: unknown): string | undefined {
  if (!isRecord(paging) || !paging.next) return undefined;
  const given = isRecord(paging.cursors) ? paging.cursors.after : undefined;
  const after = given ?? parseUrl(String(paging.next))?.searchParams.get("after");
  if (typeof after === "string" && after !== "") return after;
  throw new SerializationError("Meta's listing has more pages but no cursor to reach them.");
}
