import { hash, randomUUID } from "node:crypto";

/** Starts with the time, so that new rows land together in an index. */
export function newId(prefix: string, now: number): string {
  const random = randomUUID();
  return `${prefix}_${now.toString(36)}${random.slice(0, 4)}${random.slice(-12)}`;
}

/** 96 bits that stand for the text: the same text always gives the same digest. */
export function digest(text: string): string {
  return hash("sha256", text, "hex").slice(0, 24);
}
