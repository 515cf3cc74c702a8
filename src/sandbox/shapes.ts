import * as z from "zod";
import { parseJson } from "../utils/json.js";

export const object = z.strictObject;
export const whatsapp = z.literal("whatsapp");
export const optionalText = z.string().optional();
export const SUCCESS = { success: true } as const;

/** Text of one to `max` characters, counted by code point. */
export function text(max = 4096): z.ZodString {
  return z
    .string()
    .min(1)
    .refine((value) => value.length <= max || [...value].length <= max, `must be at most ${max} characters long`);
}

export function plainText(max: number): z.ZodString {
  return text(max).refine((value) => !/\p{Emoji_Presentation}|\ufe0f/u.test(value), "must not contain emoji");
}

export const webUrl = z.string().regex(/^https?:\/\/\S+$/i, "is not a valid URI");

/** A number, which Graph also takes as a string. */
export function numeric(min: number, max: number): z.ZodType<number> {
  const digits = z.string().regex(/^-?\d+(\.\d+)?$/);
  return z.union([z.number(), digits.transform(Number)]).pipe(z.number().min(min).max(max));
}

export const flag = z.union([z.boolean(), z.stringbool()]);

/** An enum that Meta takes in either case and returns in upper case. */
export function upper(...values: string[]): z.ZodType<string> {
  return z.string().toUpperCase().pipe(z.enum(values));
}

/** A list of ids or names, which a query or form carries as JSON or with commas. */
export function jsonList(max: number): z.ZodType<string[]> {
  const read = (value: unknown): unknown => {
    if (typeof value !== "string") return value;
    return value.startsWith("[") ? parseJson(value) : value.split(",");
  };
  return z.preprocess(read, z.array(z.coerce.string()).min(1).max(max));
}
