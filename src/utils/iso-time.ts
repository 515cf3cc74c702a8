import { MINUTE } from "./clock.js";

export interface IsoTime {
  /** The date and time as written, read as if they were UTC. */
  wallClock: number;
  hasTime: boolean;
  /** Milliseconds ahead of UTC, where an offset is written. */
  offset?: number;
}

const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)(?:(Z)|([+-])([01]\d)(?::?([0-5]\d))?)?)?$/i;

/** Reads an ISO 8601 date or time without consulting the server's own zone. */
export function readIsoTime(text: string): IsoTime | undefined {
  const [, day, time, utc, sign, hours, minutes = 0] = ISO_TIME.exec(text.trim()) ?? [];
  const wallClock = Date.parse(`${day}T${time ?? "00:00"}Z`);
  // Date.parse rolls 30 February over into March.
  if (!day || !new Date(wallClock).toJSON()?.startsWith(day)) return undefined;
  const offset = sign ? (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE : undefined;
  return { wallClock, hasTime: time !== undefined, offset: utc ? 0 : offset };
}

/** Whether a `YYYY-MM-DD` is in the calendar. Date.parse alone rolls 30 February over into March. */
export function isRealDay(day: string): boolean {
  return readIsoTime(day) !== undefined;
}
