import { createHash } from "node:crypto";

/** A series between 0 and 1. Each name has its own, so timing cannot change what another part of the run draws. */
export function seeded(seed: number, name: string): () => number {
  let drawn = 0;
  return () => createHash("sha256").update(`${seed}:${name}:${drawn++}`).digest().readUInt32BE() / 2 ** 32;
}
