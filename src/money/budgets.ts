import type { Reader, Transaction } from "../store/database.js";
import type { Message } from "../store/messages.js";
import { addToLockedTotal, lockedTotal, lockTotals, roughTotal } from "../store/spend.js";
import { DAY, isoTime, secondsUntil } from "../utils/clock.js";
import { failure } from "../utils/errors/failures.js";
import type { Settings } from "../utils/settings.js";
import { money } from "./amounts.js";
import {
  addToDay,
  book,
  FREE_REPLIES_PER_MONTH,
  repliesName,
  type Sender,
  spentName,
  totalsOf,
} from "./bookkeeping.js";
import { type Charge, dayOf, encodeCharge, monthOf } from "./charge.js";

/** Percentages of a budget. */
export const ALERT_AT = 80;
export const CAMPAIGNS_STOP_AT = 90;

type Limits = Pick<Settings, "budgetPerDay" | "budgetPerMonth">;

/** One ceiling, in the period that is now running. Amounts are in millionths. */
export interface Budget {
  period: "day" | "month";
  /** The day or the month. */
  name: string;
  limit: number;
  resetsAt: number;
}

/** The month first, since it is the longer wait. */
function budgetsOn({ budgetPerDay, budgetPerMonth }: Limits, day: string): Budget[] {
  const budgets: Budget[] = [];
  if (budgetPerMonth !== undefined) {
    const resetsAt = Date.UTC(Number(day.slice(0, 4)), Number(day.slice(5, 7)));
    budgets.push({ period: "month", name: monthOf(day), limit: budgetPerMonth, resetsAt });
  }
  if (budgetPerDay !== undefined) {
    budgets.push({ period: "day", name: day, limit: budgetPerDay, resetsAt: Date.parse(day) + DAY });
  }
  return budgets;
}

export function shareOf(limit: number, percent: number): number {
  return Math.floor((limit / 100) * percent + 1e-6);
}

function hasBudget({ budgetPerDay, budgetPerMonth }: Limits): boolean {
  return budgetPerDay !== undefined || budgetPerMonth !== undefined;
}

/** Each budget with what has been spent of it, by every process and business number on the store. */
export function budgetUse(
  sql: Reader,
  limits: Limits,
  currency: string,
  now: number,
): Promise<(Budget & { spent: number })[]> {
  return Promise.all(
    budgetsOn(limits, dayOf(now)).map(async (budget) => ({
      ...budget,
      spent: await roughTotal(sql, spentName(currency, budget.name)),
    })),
  );
}

/** Takes the lock together with the others of a send, so that all transactions take them in one order. */
export async function readAheadForBudgets(
  tx: Transaction,
  limits: Limits,
  { numberId, currency }: { numberId: string; currency: string },
  now: number,
): Promise<void> {
  const day = dayOf(now);
  const replies = repliesName(numberId, day);
  if (!hasBudget(limits)) return void (await roughTotal(tx, replies));
  await lockTotals(tx);
  const names = [replies, spentName(currency, day), spentName(currency, monthOf(day))];
  await Promise.all(names.map((name) => lockedTotal(tx, name)));
}

/** The send's charge as things stand, or throws if a budget has no room for it. It writes nothing. */
export async function checkBudgets(
  tx: Transaction,
  limits: Limits,
  sender: Sender,
  listed: Charge,
  now: number,
): Promise<Charge> {
  const budgets = budgetsOn(limits, listed.day);
  if (budgets.length > 0) await lockTotals(tx);
  if (listed.category === "service") {
    const replies = await (budgets.length > 0 ? lockedTotal : roughTotal)(
      tx,
      repliesName(sender.number_id, listed.day),
    );
    if (replies < FREE_REPLIES_PER_MONTH) return { ...listed, price: 0 };
  }
  for (const budget of listed.price > 0 ? budgets : []) {
    const ceiling = sender.campaign_id ? shareOf(budget.limit, CAMPAIGNS_STOP_AT) : budget.limit;
    const spent = await lockedTotal(tx, spentName(listed.currency, budget.name));
    if (spent + listed.price > ceiling) throw overBudget(budget, Boolean(sender.campaign_id), now);
  }
  return listed;
}

/** Counts a charge that `checkBudgets` passed in this transaction. Resolves to the send's columns. */
export async function chargeSend(
  tx: Transaction,
  limits: Limits,
  sender: Sender,
  charge: Charge,
  now: number,
): Promise<Pick<Message, "cost" | "charge">> {
  if (hasBudget(limits)) {
    addToDay(tx, sender, charge, 1);
    for (const [name, amount] of totalsOf(charge, sender.number_id)) await addToLockedTotal(tx, name, amount);
    if (charge.price > 0)
      for (const budget of budgetsOn(limits, charge.day)) await alertOnce(tx, budget, charge.currency, now);
  } else {
    book(tx, sender, charge, 1);
  }
  return { cost: charge.price, charge: encodeCharge(charge) };
}

/** Once for each period and limit, so a budget that was raised alerts again. */
async function alertOnce(
  tx: Transaction,
  { period, name, limit }: Budget,
  currency: string,
  now: number,
): Promise<void> {
  const spent = await lockedTotal(tx, spentName(currency, name));
  const mark = `alerted:${currency}:${name}:${limit}`;
  if (spent < shareOf(limit, ALERT_AT) || (await lockedTotal(tx, mark)) > 0) return;
  await addToLockedTotal(tx, mark, 1);
  const amounts = { spent: money(spent, currency), budget: money(limit, currency) };
  const detail = JSON.stringify({ field: "budget", period, ...amounts, runbook: "spending-and-budget" });
  tx.emit({ kind: "updated", message_id: "", number_id: "", contact_id: "", at: now, event: "account.alert", detail });
}

/** It names no amounts, since the caller may be an agent that is talking to a customer. */
function overBudget({ period, resetsAt }: Budget, isCampaign: boolean, now: number): Error {
  const reason = isCampaign
    ? `Campaigns stop at ${CAMPAIGNS_STOP_AT}% of the ${period}'s budget, to leave room for replies.`
    : `At list prices, this message would take spending past the ${period}'s budget.`;
  return failure("budget_exceeded", `${reason} Nothing was sent.`, {
    details: { period, resetsAt: isoTime(resetsAt) },
    retryAfterSeconds: secondsUntil(resetsAt, now),
  });
}
