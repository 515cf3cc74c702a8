import { setTimeout as delay } from "node:timers/promises";
import type { Options } from "./options.js";
import { seeded } from "./random.js";
import type { Replica } from "./replica.js";

interface Targets {
  replicas: Replica[];
  postgres?: { stop(mode: string): Promise<void>; start(): Promise<void> };
}

/** Kills and restarts things, spread evenly over the traffic's `progress` from 0 to 1. Resolves to what it did. */
export async function strike(
  { replicas, postgres }: Targets,
  { blows, seed }: Options,
  progress: () => number,
): Promise<Record<string, number>> {
  const random = seeded(seed, "blows");
  const downtime = (): Promise<void> => delay(100 + random() * 700);
  const kill = async (victims: Replica[]): Promise<void> => {
    await Promise.all(victims.map((replica) => replica.kill()));
    await downtime();
    await Promise.all(victims.map((replica) => replica.start()));
  };
  const restart = async (mode: string): Promise<void> => {
    await postgres?.stop(mode);
    await downtime();
    await postgres?.start();
  };
  const kinds = Object.entries({
    "one replica killed": () => kill([replicas[Math.floor(random() * replicas.length)]]),
    ...(postgres && { "Postgres crashed (immediate mode)": () => restart("immediate") }),
    "both replicas killed": () => kill(replicas),
    ...(postgres && { "Postgres restarted (fast mode)": () => restart("fast") }),
  });

  const counts = Object.fromEntries(kinds.map(([name]) => [name, 0]));
  for (let blow = 0; blow < blows; blow++) {
    const due = (0.85 * (blow + 0.2 + 0.6 * random())) / blows;
    while (progress() < due) await delay(5);
    // A blow to an idle system shows nothing.
    if (progress() === 1) break;
    const [name, deal] = kinds[blow % kinds.length];
    await deal();
    counts[name]++;
  }
  return counts;
}
