import { pagedItems } from "../paging.js";

/** The items of one answer to a listing, and Meta's cursor if there are more. */
export async function readPage<Item>(answer: Record<string, unknown>): Promise<{ items: Item[]; after?: string }> {
  const page: { items: Item[]; after?: string } = { items: [] };
  const noteCursor = async (after: string | undefined): Promise<Record<string, unknown>> => {
    page.after = after;
    return after === undefined ? answer : { data: [] };
  };
  for await (const item of pagedItems<Item>(noteCursor)) page.items.push(item);
  return page;
}
