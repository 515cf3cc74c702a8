import type { Reader, Sql } from "../../store/database.js";
import { activeHold, type Hold, liftHold, placeHold } from "../../store/holds.js";
import { failure } from "../../utils/failures.js";

export const PAUSE = "pause";
/** Later than any cool-down, so that a pause is the hold that gets reported. */
const UNTIL_RESUMED = Number.MAX_SAFE_INTEGER;

export function pauseSending(sql: Sql, reason: string | undefined): Promise<void> {
  return placeHold(sql, { name: PAUSE, ends_at: UNTIL_RESUMED, reason: reason ?? null });
}

/** Resolves to false when sending was not paused. */
export function resumeSending(sql: Sql): Promise<boolean> {
  return liftHold(sql, PAUSE);
}

export function currentPause(sql: Reader): Promise<Hold | undefined> {
  return activeHold(sql, [PAUSE], 0);
}

export function pausedError(pause: Hold): Error {
  const reason = pause.reason ? ` Reason: ${pause.reason}` : "";
  return failure("sending_paused", `The operator has paused all sending, so nothing was sent.${reason}`);
}
