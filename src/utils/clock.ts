/** Time as the rules see it. Tests pass a clock that they can move. */
export interface Clock {
  /** Milliseconds since the Unix epoch. */
  now(): number;
  /** Resolves after `ms`, or as soon as `signal` aborts. Never rejects. */
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
}

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const systemClock: Clock = {
  now: () => Date.now(),
  sleep: (ms, signal) =>
    new Promise((resolve) => {
      if (signal?.aborted) return resolve();
      const wake = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", wake);
        resolve();
      };
      const timer = setTimeout(wake, ms);
      signal?.addEventListener("abort", wake);
    }),
};

/** What `work` resolves to, or nothing once `ms` have passed. The work itself goes on. */
export async function awaitAtMost<Result>(
  clock: Clock,
  ms: number,
  work: Promise<Result>,
): Promise<Result | undefined> {
  const patience = new AbortController();
  try {
    return await Promise.race([work, clock.sleep(ms, patience.signal).then(() => undefined)]);
  } finally {
    patience.abort();
  }
}

export function isoTime(ms: number): string {
  return new Date(ms).toISOString();
}

/** A wait as callers are told it: whole seconds, at least 1. */
export function secondsUntil(until: number, now: number): number {
  return Math.max(1, Math.ceil((until - now) / SECOND));
}
