import { isGroupAddress, isUserId, spellings } from "./address.js";
import { areaCodeOf, tidyAddress, writtenNumber } from "./phone-text.js";
import { shorten } from "./text.js";

const INBOUND = "inbound";

/** Reads a comma list into printed addresses, prefixes such as `+44*`, and `inbound`. */
export function parseAllowList(text: string): string[] {
  const entries = new Set<string>();
  for (const entry of text.split(/[,;\r\n]/).map((part) => part.trim())) {
    if (entry === "") continue;
    try {
      entries.add(readEntry(tidyAddress(entry)));
    } catch (cause) {
      throw new Error(
        `"${shorten(entry, 40)}" is not a number with its country code, a prefix such as +44*, a user id, ` +
          `group:<id> or inbound (${(cause as Error).message})`,
      );
    }
  }
  return [...entries];
}

function readEntry(entry: string): string {
  if (entry.toLowerCase() === INBOUND) return INBOUND;
  if (isUserId(entry) || isGroupAddress(entry)) return entry;
  if (entry.endsWith("*")) {
    const prefix = /^(?:\+|00)?([1-9]\d{0,14})\*$/.exec(withoutTrunkZero(entry).replace(/[ ().-]/g, ""));
    if (!prefix) throw new Error("a prefix starts with a country code");
    return `+${prefix[1]}*`;
  }
  const number = writtenNumber(withoutTrunkZero(entry));
  if (number.digits.startsWith("0") || areaCodeOf(number)) throw new Error("start it with + and the country code");
  return `+${number.digits}`;
}

/** The bracketed zero is not dialled from abroad, except in Italy, where it belongs to the number. */
function withoutTrunkZero(entry: string): string {
  return entry.replace(/^((?:\+|00)?(?!39)[1-9]\d{0,2}) ?\(0\)/, "$1 ");
}

/** True when an entry covers any spelling of any of the person's addresses. No entries allow nobody. */
export function isAllowed(entries: readonly string[], person: { addresses: string[]; wroteFirst: boolean }): boolean {
  const forms = person.addresses.flatMap(spellings);
  return entries.some((entry) => {
    if (entry === INBOUND) return person.wroteFirst;
    if (!entry.endsWith("*")) return forms.includes(entry);
    const prefix = entry.slice(0, -1);
    return forms.some((form) => form.startsWith(prefix));
  });
}
