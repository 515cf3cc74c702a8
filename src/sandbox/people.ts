import { createHash } from "node:crypto";
import { SANDBOX } from "./account.js";
import type { Meta } from "./meta.js";
import type { Json, Person } from "./model.js";

export const USER_ID = /^[A-Z]{2}\.(ENT\.)?[A-Za-z0-9]{1,128}$/;

const COUNTRIES: Record<string, string> = { 1: "US", 44: "GB", 49: "DE", 52: "MX", 54: "AR", 55: "BR", 91: "IN" };

const READY: Record<keyof typeof SANDBOX.customers, [name: string, description: string]> = {
  open: ["Sandbox Customer", "Their 24-hour window is always open"],
  closed: ["Quiet Customer", "Has never written, so only templates arrive"],
  username: ["Private Customer", "Has a username, and is known only by a user id"],
  brazil: ["Brazilian Customer", "Their wa_id lacks the 9"],
  mexico: ["Mexican Customer", "Their wa_id starts with 521"],
  argentina: ["Argentine Customer", "Their wa_id starts with 549"],
  marketing: ["British Customer", "Lives outside the US, so marketing templates arrive"],
};

export interface ReadyCustomer {
  address: string;
  name: string;
  description: string;
}

export function readyCustomers(): ReadyCustomer[] {
  return Object.entries(READY).map(([role, [name, description]]) => ({
    address: SANDBOX.customers[role as keyof typeof READY],
    name,
    description,
  }));
}

/** The `wa_id` that Meta reaches for a number as written, or undefined if it is no number. */
export function waIdOf(written: string): string | undefined {
  if (!/^[\d+\s()-]{1,40}$/.test(written)) return undefined;
  const digits = written.replace(/\D/g, "");
  if (digits.length < 7 || digits.length > 15) return undefined;
  // Without a plus, Meta puts the business's own country code before a national number.
  if (!written.includes("+") && digits.length === 10) return `1${digits}`;
  return digits
    .replace(/^(55[3-9]\d)9(\d{8})$/, "$1$2")
    .replace(/^52(\d{10})$/, "521$1")
    .replace(/^54(\d{10})$/, "549$1");
}

export function userIdOf(waId: string): string {
  const country = COUNTRIES[waId.slice(0, 1)] ?? COUNTRIES[waId.slice(0, 2)] ?? "ZZ";
  return `${country}.${createHash("sha256").update(waId).digest().readBigUInt64BE()}`;
}

/** The person at a phone number or user id. Every well-formed address has one. */
export function personAt(meta: Meta, address: string): Person | undefined {
  const waId = waIdOf(address);
  const alias = USER_ID.test(address) ? address : waId;
  if (!alias) return undefined;
  const known = meta.people.get(meta.aliases.get(alias) ?? "");
  if (known) return known;
  const name = "Sandbox Customer";
  if (waId) return savePerson(meta, { key: waId, waId, userId: userIdOf(waId), name });
  return savePerson(meta, { key: alias, userId: alias, name, username: `customer_${alias.slice(-4).toLowerCase()}` });
}

export function savePerson(meta: Meta, person: Person): Person {
  for (const alias of [person.waId, person.userId]) if (alias) meta.aliases.put(alias, person.key);
  return meta.people.put(person.key, person);
}

export function idsOf(person: Person): Json {
  return { wa_id: person.waId, user_id: person.userId };
}

/** The person as a webhook's `contacts` lists them. */
export function contactOf(person: Person): Json {
  return { profile: { name: person.name, username: person.username }, ...idsOf(person) };
}
