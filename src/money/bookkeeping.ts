/** Keeps each send's cost, the day's sums and the running totals in step, in the transaction that changes the send. */

import { PRICE_CATEGORIES, priceCategory } from "../context/rate-card.js";
import type { Transaction } from "../store/database.js";
import { type Message, type StoredStatus, updateMessage } from "../store/messages.js";
import { addToSpend, addToTotal } from "../store/spend.js";
import { participantOf, type StatusRecord, statusesOf } from "../store/statuses.js";
import { type Charge, decodeCharge, encodeCharge, monthOf } from "./charge.js";

/** Meta charges for a number's replies only after this many in a month. */
export const FREE_REPLIES_PER_MONTH = 1000;

/** Whom a send is booked to. A message's row will do. */
export interface Sender {
  number_id: string;
  client_id?: string | null;
  campaign_id?: string | null;
}

interface Pricing {
  category?: string;
  type?: string;
  billable?: boolean;
}

/** `period` is a day or a month. */
export function spentName(currency: string, period: string): string {
  return `spent:${currency}:${period}`;
}

export function repliesName(numberId: string, day: string): string {
  return `replies:${numberId}:${monthOf(day)}`;
}

/** The running totals that a charge adds to, and by how much. */
export function totalsOf(
  { day, currency, category, price }: Charge,
  numberId: string,
): [name: string, amount: number][] {
  const totals: [string, number][] = category === "service" ? [[repliesName(numberId, day), 1]] : [];
  if (price > 0) totals.push([spentName(currency, day), price], [spentName(currency, monthOf(day)), price]);
  return totals;
}

export function addToDay(tx: Transaction, sender: Sender, charge: Charge, sign: 1 | -1): void {
  const { day, currency, category, country, template, price } = charge;
  addToSpend(tx, {
    day,
    currency,
    number_id: sender.number_id,
    category,
    country,
    template,
    campaign_id: sender.campaign_id ?? "",
    client_id: sender.client_id ?? "",
    sends: sign,
    amount: sign * price || 0,
  });
}

export function book(tx: Transaction, sender: Sender, charge: Charge, sign: 1 | -1): void {
  addToDay(tx, sender, charge, sign);
  for (const [name, amount] of totalsOf(charge, sender.number_id)) addToTotal(tx, name, sign * amount);
}

/** A send of unknown outcome may have arrived, so it counts. */
function isCharged(status: StoredStatus | null): boolean {
  return status !== "failed" && status !== "cancelled";
}

/** For a send that has just moved from `before`: a failure gives its cost back, and a late delivery takes it again. */
export async function followStatus(tx: Transaction, message: Message, before: StoredStatus | null): Promise<Message> {
  const charged = isCharged(message.status);
  if (message.charge === null || charged === isCharged(before)) return message;
  const charge = decodeCharge(message.charge);
  book(tx, message, charge, charged ? 1 : -1);
  return updateMessage(tx, message, { cost: charged ? charge.price : 0 });
}

/** Replaces the estimate with what Meta's statuses say. Repeats of them, in any order, change nothing more. */
export async function applyPricing(tx: Transaction, message: Message): Promise<void> {
  if (message.charge === null || message.wamid === null) return;
  const reports = pricingReports(await statusesOf(tx, message.wamid, message.number_id));
  if (reports.length === 0) return;
  const estimate = decodeCharge(message.charge);
  const category = priceCategory(
    reports[0]?.category ?? (estimate.category === "reaction" ? "service" : estimate.category),
  );
  const price = reports.filter(isBillable).length * (estimate.prices[PRICE_CATEGORIES.indexOf(category)] ?? 0);
  if (price === estimate.price && (category === estimate.category || estimate.category === "reaction")) return;

  const actual = { ...estimate, category, price };
  const charged = isCharged(message.status);
  await updateMessage(tx, message, { charge: encodeCharge(actual), cost: charged ? price : 0 });
  if (!charged) return;
  book(tx, message, estimate, -1);
  book(tx, message, actual, 1);
  // The number's free replies have run out sooner than we counted, perhaps through another app.
  if (estimate.category === "service" && category === "service" && estimate.price === 0) {
    addToTotal(tx, repliesName(message.number_id, estimate.day), FREE_REPLIES_PER_MONTH);
  }
}

/** One for each person reached, which is several in a group. Meta bills on delivery, so that status has the last word. */
function pricingReports(records: StatusRecord[]): Pricing[] {
  const byPerson = new Map<string, string>();
  for (const record of records) {
    const person = participantOf(record) ?? "";
    if (record.pricing && (record.status === "delivered" || !byPerson.has(person)))
      byPerson.set(person, record.pricing);
  }
  // A group's `sent` names no member, and the members' own statuses replace it.
  if (byPerson.size > 1) byPerson.delete("");
  return Array.from(byPerson.values(), (pricing) => JSON.parse(pricing));
}

/** Meta is retiring `billable`, and adds types that begin with `free_`. */
function isBillable({ type, billable }: Pricing): boolean {
  return billable !== false && !type?.toLowerCase().startsWith("free");
}
