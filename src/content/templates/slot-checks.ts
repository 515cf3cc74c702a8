/** What each kind of slot accepts. */

import { partsOf, textOf } from "../../graph/template-definition.js";
import { isRealDay } from "../../utils/iso-time.js";
import { isRecord, parseJson } from "../../utils/json.js";
import { characterCount, wellFormed } from "../../utils/text.js";

type SlotKind =
  | "text"
  | "media"
  | "latitude"
  | "longitude"
  | "url_suffix"
  | "payload"
  | "coupon"
  | "code"
  | "time"
  | "json"
  | "id"
  | "products";

export interface Slot {
  name: string;
  kind: SlotKind;
  required: boolean;
  hint?: string;
  /** The text on the slot's button. */
  label?: string;
  /** The value that the template was approved with. */
  example?: string;
}

/** A slot with what is needed to check its value. A check returns what is wrong, as the rest of a sentence. */
export interface SlotRequest extends Slot {
  limit?: number;
  check?: (value: string) => string | undefined;
}

export interface ProductSection {
  title: string;
  product_items: { product_retailer_id: string }[];
}

/** For kinds that Meta states no limit for. An order of a thousand items fits. */
const MAX_VALUE = 256 * 1024;
const DECIMAL = /^-?\d{1,3}(\.\d+)?$/;
const TIME = /^(\d{4}-\d\d-\d\d)T\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d:\d\d)$/;

/** The fault never quotes the value, which may be a one-time code. */
export function faultIn(slot: SlotRequest, value: string): string | undefined {
  if (value.trim() === "") return "is empty";
  if (value.length > MAX_VALUE && slot.limit === undefined) return `is longer than ${MAX_VALUE} characters`;
  if (value.includes("\0") || wellFormed(value) !== value) return "holds a NUL or half of a Unicode character";
  if (slot.limit !== undefined && value.length > slot.limit && characterCount(value) > slot.limit) {
    return `has ${characterCount(value)} characters; the limit is ${slot.limit}`;
  }
  return slot.check?.(value) ?? faultOfKind(slot.kind, value);
}

function faultOfKind(kind: SlotKind, value: string): string | undefined {
  switch (kind) {
    case "text":
      if (/[\n\r\v\f\u2028\u2029]/.test(value)) return "holds a line break, which Meta refuses in template values";
      if (value.includes("\t")) return "holds a tab, which Meta refuses in template values";
      return value.includes("     ") ? "holds more than 4 spaces in a row, which Meta refuses" : undefined;
    case "media":
      return isMediaId(value) || isHttpsLink(value) ? undefined : "must be an https link or a media id";
    case "latitude":
    case "longitude": {
      const limit = kind === "latitude" ? 90 : 180;
      const fits = DECIMAL.test(value) && Math.abs(Number(value)) <= limit;
      return fits ? undefined : `must be a decimal number from -${limit} to ${limit}`;
    }
    case "url_suffix":
      return /\s/.test(value) ? "holds white space; percent-encode it" : undefined;
    case "code":
      return /\s/.test(value) ? "holds white space" : undefined;
    case "coupon":
      return /[\n\r\t]/.test(value) ? "holds a line break or a tab" : undefined;
    case "time":
      return isTime(value) ? undefined : "must be an ISO 8601 time with an offset, such as 2030-01-31T18:00:00Z";
    case "json":
      return isRecord(parseJson(value)) ? undefined : "must be a JSON object";
    case "products":
      return faultInSections(readSections(value));
    default:
      return undefined;
  }
}

export function isMediaId(value: string): boolean {
  return /^\d{1,64}$/.test(value);
}

/** Whether a value gives a header's file by Meta's id, which could be that of a customer's file. */
export function namesFileById(slot: string, value: string): boolean {
  return slot.endsWith("header.media") && isMediaId(value);
}

function isHttpsLink(value: string): boolean {
  return /^https:\/\/\S+$/i.test(value) && URL.canParse(value);
}

function isTime(value: string): boolean {
  const day = TIME.exec(value)?.[1];
  return day !== undefined && !Number.isNaN(Date.parse(value)) && isRealDay(day);
}

/** Reads `Title: id, id; Title: id`, or Meta's own JSON for titles and ids that hold those marks. */
export function readSections(value: string): ProductSection[] {
  const json = parseJson(value);
  if (Array.isArray(json)) {
    return partsOf(json).map(({ title, product_items }) =>
      section(
        textOf(title),
        partsOf(product_items).map((item) => textOf(item.product_retailer_id)),
      ),
    );
  }
  return value
    .split(";")
    .filter((part) => part.trim() !== "")
    .map((part) => {
      const colon = part.indexOf(":");
      return section(part.slice(0, Math.max(colon, 0)), part.slice(colon + 1).split(","));
    });
}

function section(title: string, ids: string[]): ProductSection {
  return { title: title.trim(), product_items: ids.map((id) => ({ product_retailer_id: id.trim() })) };
}

function faultInSections(sections: ProductSection[]): string | undefined {
  const items = sections.flatMap((each) => each.product_items);
  const incomplete = sections.some((each) => !each.title || each.product_items.length === 0);
  if (items.length === 0 || incomplete || items.some((item) => !item.product_retailer_id)) {
    return 'must read "Title: product id, product id; Next title: product id"';
  }
  if (sections.length > 10) return `has ${sections.length} sections; the limit is 10`;
  if (items.length > 30) return `has ${items.length} products; the limit is 30`;
  const longest = Math.max(...sections.map((each) => characterCount(each.title)));
  return longest > 24 ? `has a section title of ${longest} characters; the limit is 24` : undefined;
}
