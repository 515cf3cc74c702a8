import { statSync } from "node:fs";
import type { Clock } from "../../utils/clock.js";
import type { Secret } from "../../utils/settings.js";
import { readSavedText, unwrap } from "./saved-text.js";

const POLL_MS = 500;
/** A file that changed this recently may still be being written. */
const SETTLE_MS = 250;

export function fixedSecret(value: string): Secret {
  return { current: () => value, reload: () => false };
}

/** The one value in a secret's file, which may have been saved as `NAME=value`. Blank for an empty file. */
export function readSecretFile(path: string): string {
  const lines = readSavedText(path).split("\n").map(unwrap);
  const filled = lines.filter((line) => line !== "");
  const values = filled.length > 1 ? filled.filter((line) => !line.startsWith("#")) : filled;
  if (values.length > 1) throw new Error("has several lines, and should hold the one value only");
  return unwrap((values[0] ?? "").replace(/^(?:export\s+)?WHATSAPP_\w+\s*=/, ""));
}

/** Follows a file. `read` throws while the file holds no good value, and the last good one then stays. */
export function fileSecret(path: string, read: () => string, clock: Pick<Clock, "now">): Secret {
  let value = read();
  let checkedAt = clock.now();

  const reload = (): boolean => {
    const before = value;
    try {
      value = read();
    } catch {
      return false;
    }
    return value !== before;
  };
  const current = (): string => {
    const now = clock.now();
    if (Math.abs(now - checkedAt) >= POLL_MS) {
      checkedAt = now;
      if (!changedJustNow(path, now)) reload();
    }
    return value;
  };
  return { current, reload };
}

function changedJustNow(path: string, now: number): boolean {
  try {
    return Math.abs(now - statSync(path).mtimeMs) < SETTLE_MS;
  } catch {
    return false;
  }
}
