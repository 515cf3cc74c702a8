import { refuse } from "./errors.js";
import type { Call, Json } from "./model.js";

const DEFAULT_PAGE = 25;
const LARGEST_PAGE = 100;

/** One page of a list, with Graph's cursors. */
export function page<T>(call: Call, items: T[], badCursorCode = 100): { data: T[]; paging?: Json } {
  const { limit = String(DEFAULT_PAGE), after } = call.query;
  if (!/^[1-9]\d{0,5}$/.test(limit)) refuse(100, "Param limit must be a positive integer.");
  const last = after ? /^item:(\d+)$/.exec(Buffer.from(after, "base64url").toString())?.[1] : -1;
  if (last === undefined) refuse(badCursorCode, "The cursor is not valid.");
  const start = Number(last) + 1;
  const data = items.slice(start, start + Math.min(Number(limit), LARGEST_PAGE));
  if (data.length === 0) return { data };
  const cursor = (index: number): string => Buffer.from(`item:${index}`).toString("base64url");
  const cursors = { before: cursor(start), after: cursor(start + data.length - 1) };
  const next = new URL(call.url);
  next.searchParams.set("after", cursors.after);
  return { data, paging: { cursors, next: start + data.length < items.length ? next.href : undefined } };
}

/** The names in `fields`, each with the modifiers that follow it, such as `.start(1)`. */
function requestedFields(call: Call): { name: string; modifiers: string }[] {
  const fields = [""];
  let depth = 0;
  for (const character of call.query.fields ?? "") {
    if ("({".includes(character)) depth++;
    if (")}".includes(character)) depth--;
    if (character === "," && depth === 0) fields.push("");
    else fields[fields.length - 1] += character;
  }
  return fields
    .map((field) => field.trim())
    .filter(Boolean)
    .map((field) => {
      const name = /^\w*/.exec(field)?.[0] ?? "";
      return { name, modifiers: field.slice(name.length) };
    });
}

/** The fields that the call asks for. A function stands for a field that is given only on request. */
export function select(call: Call, object: Json): Json {
  const wanted = requestedFields(call);
  if (wanted.length === 0) {
    return Object.fromEntries(Object.entries(object).filter(([, value]) => typeof value !== "function"));
  }
  const entries = wanted.map(({ name, modifiers }) => {
    if (!Object.hasOwn(object, name)) refuse(100, `Tried accessing nonexisting field (${name}).`);
    const value = object[name];
    return [name, typeof value === "function" ? value(modifiers) : value];
  });
  return { ...Object.fromEntries(entries), id: object.id };
}
