import { InvalidArgumentError } from "commander";
import { DAY, HOUR, MINUTE, SECOND } from "../utils/clock.js";
import { isRealDay } from "../utils/iso-time.js";

export const JSON_FLAG = ["--json", "print JSON"] as const;

const UNITS: Readonly<Record<string, number>> = { s: SECOND, m: MINUTE, h: HOUR, d: DAY };
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/;

/** Lets commander report what a parser throws, with the flag's name. */
export function flag<Value>(parse: (text: string) => Value): (text: string) => Value {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(`It ${(error as Error).message}.`);
    }
  };
}

/** For a flag that may be repeated. */
export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function duration(text: string): number {
  const [, count, unit = ""] = /^(\d{1,6})([smhd])$/.exec(text === "0" ? "0s" : text) ?? [];
  if (count === undefined) throw new Error("must be a length of time, such as 30m, 12h or 90d");
  return Number(count) * (UNITS[unit] ?? 0);
}

/** An ISO 8601 time, or a length of time from now: forwards for 1, backwards for -1. */
export function moment(direction: 1 | -1): (text: string) => number {
  return (text) => {
    if (/^\d+[smhd]$/.test(text)) return Date.now() + direction * duration(text);
    const day = ISO_TIME.exec(text)?.[1];
    if (day && !Number.isNaN(Date.parse(text)) && isRealDay(day)) return Date.parse(text);
    throw new Error("must be a length of time, such as 12h or 90d, or a time such as 2026-01-31T09:00:00Z");
  };
}
