/** Decides which of the addresses that Meta reports are one person. */
import {
  type Alias,
  aliasesOf,
  type Contact,
  findAlias,
  insertAlias,
  lockByAlias,
  saveAlias,
} from "../store/contacts.js";
import type { Transaction } from "../store/database.js";
import { isParentId, isUserId, personKey } from "../utils/address.js";
import { blankContact, isRetired, merge, newAlias, saveWithBestAddress } from "./contacts.js";
import { addFormerHolder, type Claim, comesAfter, formerHolders, type Holder, handOver, holderFor } from "./holders.js";

const isNumber = (address: string): boolean => address.startsWith("+");

/** Gathers one person's addresses under one locked contact. It writes nothing for a person of whom nothing is new. */
class Linking {
  private contact?: Contact;
  private changed = false;

  constructor(
    private readonly tx: Transaction,
    private readonly at: number,
  ) {}

  /** Resolves to the alias that stands for each address. For a number that has passed on, that is a former one. */
  async add(addresses: readonly string[], move?: Claim["move"]): Promise<string[]> {
    const ids = addresses.filter((address) => !isNumber(address));
    const unknown: string[] = [];
    for (const id of new Set(ids)) {
      const known = await lockByAlias(this.tx, id);
      if (known) await this.update(known, await this.join(known), { confirmed: 1 });
      else unknown.push(id);
    }
    const userId = ids.find((id) => isUserId(id) && !isParentId(id));
    const aliases = [...ids];
    for (const number of addresses.filter(isNumber)) {
      aliases.push(await this.addNumber(number, { at: this.at, contactId: this.contact?.id, userId, move }));
    }
    for (const id of unknown) await insertAlias(this.tx, this.newAlias(id));
    return aliases;
  }

  /** Resolves to the id of the contact as it now stands. */
  async join(other: Contact): Promise<string> {
    if (this.contact && this.contact.id !== other.id) {
      this.contact = await merge(this.tx, this.contact, other);
      this.changed = true;
    }
    this.contact ??= other;
    return this.contact.id;
  }

  async finish(): Promise<Contact> {
    if (!this.contact) throw new Error("A person needs at least one address.");
    return this.changed ? saveWithBestAddress(this.tx, this.contact) : this.contact;
  }

  private async addNumber(number: string, claim: Claim): Promise<string> {
    const { tx, at } = this;
    const present = await lockByAlias(tx, personKey(number));
    const holder = present && (await holderFor(tx, present, claim));
    if (!holder) {
      const fresh = { ...this.newAlias(number), user_id: claim.userId ?? null, seen_at: at };
      if (present && !comesAfter(present, at)) return (await addFormerHolder(tx, fresh)).alias;
      await (present ? handOver(tx, present, fresh) : insertAlias(tx, fresh));
      return fresh.alias;
    }
    const contactId = await this.join(holder);
    const isEarlier = holder.seen_at === 0 || (claim.userId !== undefined && at < holder.seen_at);
    const facts = { user_id: holder.user_id ?? claim.userId ?? null, seen_at: isEarlier ? at : holder.seen_at };
    if (holder.alias === present.alias) {
      // When Meta uses two spellings, the choice must not depend on which came first.
      const spelling = !holder.confirmed || number < holder.spelling ? number : holder.spelling;
      await this.update(holder, contactId, { ...facts, spelling, confirmed: 1 });
    } else if (isBack(holder, present, claim)) {
      await handOver(tx, present, { ...this.newAlias(number), user_id: facts.user_id, seen_at: at }, holder.alias);
      return present.alias;
    } else await this.update(holder, contactId, facts);
    return holder.alias;
  }

  private newAlias(address: string): Alias {
    this.contact ??= blankContact(this.tx, address, this.at);
    this.changed = true;
    return newAlias(address, this.contact.id, 1);
  }

  private async update(alias: Alias, contactId: string, facts: Partial<Alias>): Promise<void> {
    if (Object.entries(facts).every(([name, value]) => alias[name as keyof Alias] === value)) return;
    await saveAlias(this.tx, { ...alias, ...facts, contact_id: contactId });
    this.changed ||= !alias.confirmed || (facts.spelling ?? alias.spelling) !== alias.spelling;
  }
}

/** Whether an earlier holder of a number has it again. */
function isBack(former: Holder, present: Holder, { at, userId, move }: Claim): boolean {
  if (at <= present.seen_at || !comesAfter(present, at)) return false;
  return move === "arrives" ? at > former.retired_at : move === undefined && userId !== undefined && !isRetired(former);
}

/**
 * Meta gave these addresses for one person at the time `at`. Merges the contacts that hold them, and locks the
 * result. A number that was somebody else's passes to this person, and brings nothing of its earlier holder along.
 */
export async function linkAddresses(tx: Transaction, addresses: readonly string[], at: number): Promise<Contact> {
  const [first = ""] = addresses;
  // Locking comes second, since those who link lock a user id's contact before a number's.
  if (isKnownPair(await findAlias(tx, personKey(first)), addresses)) {
    const holder = await lockByAlias(tx, personKey(first));
    if (holder && isKnownPair(holder, addresses) && holder.seen_at <= at) return holder;
  }
  const linking = new Linking(tx, at);
  await linking.add(addresses);
  return linking.finish();
}

/** Nearly every webhook names a number with the user id that its present holder is known by, which is no news. */
export function isKnownPair(alias: Alias | undefined, addresses: readonly string[]): boolean {
  if (!alias?.confirmed || alias.seen_at === 0 || addresses.length !== 2) return false;
  return alias.spelling === addresses[0] && alias.user_id === addresses[1];
}

export interface IdentityChange {
  /** The addresses that they gave up. */
  previous: readonly string[];
  current: readonly string[];
  at: number;
  /** The notice names no earlier user id, and says that whoever has the number has a new one. */
  keptNumber?: boolean;
}

/** The person has moved to a new number or user id. Their thread, window, notes and opt-out move with them. */
export async function changeIdentity(tx: Transaction, change: IdentityChange): Promise<Contact> {
  const { previous, current, at } = change;
  const linking = new Linking(tx, at);
  const earlier = change.keptNumber ? await holderUnderOldId(tx, change) : undefined;
  if (earlier) await linking.join(earlier);
  const left = await linking.add(previous, "leaves");
  const taken = await linking.add(current, previous.some(isNumber) ? "arrives" : undefined);
  const contact = await linking.finish();

  const aliases = await aliasesOf(tx, contact.id);
  if (current.some(isNumber)) {
    // A notice of a new user id need not name the number that went with the old one.
    const outdated = aliases.filter(({ alias, user_id }) => previous.includes(user_id ?? "") && !taken.includes(alias));
    left.push(...outdated.filter(({ alias }) => isNumber(alias)).map(({ alias }) => alias));
  }
  const hasMoved = left.some((alias) => !isUserId(alias));
  for (const alias of aliases) {
    if (taken.includes(alias.alias)) {
      if (alias.adopted_at >= at || (isNumber(alias.alias) && !hasMoved)) continue;
      // Whoever moves back to a number has another user id than when they left it.
      const user_id = isRetired(alias) && alias.retired_at < at ? null : alias.user_id;
      await saveAlias(tx, { ...alias, adopted_at: at, user_id: current.find(isUserId) ? alias.user_id : user_id });
    } else if (left.includes(alias.alias) && alias.retired_at < at) await saveAlias(tx, { ...alias, retired_at: at });
  }
  return saveWithBestAddress(tx, contact);
}

/** A message under the new id may have come first, and made them an earlier holder of their own number. */
async function holderUnderOldId(tx: Transaction, { current, at }: IdentityChange): Promise<Holder | undefined> {
  const present = await lockByAlias(tx, personKey(current.find(isNumber) ?? ""));
  const holders = present ? [...(await formerHolders(tx, present.alias)), present] : [];
  const before = holders.filter((holder) => holder.seen_at <= at && !current.includes(holder.user_id ?? ""));
  const last = before.sort((a, b) => a.seen_at - b.seen_at).at(-1);
  return last && !isRetired(last) ? last : undefined;
}
