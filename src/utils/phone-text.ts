import { PhoneNormalisationError } from "./errors/failures.js";
import { asciiDigits } from "./text.js";

/** The digits of one written phone number, before any country's rules are applied. */
export interface WrittenNumber {
  digits: string;
  /** What marks the digits as starting with a country code. A `00` is not part of `digits`. */
  prefix: "+" | "00" | "";
  /** The number with its separators, in ASCII. */
  text: string;
}

const MAX_LENGTH = 2000;
const CHAT_LINK = /^(?:https?:\/\/)?(?:www\.)?wa\.me\/\+?([\d-]+)\/?(?:\?.*)?$/i;
const SEND_LINK =
  /^(?:(?:https?:\/\/)?(?:api|web)\.whatsapp\.com\/|whatsapp:\/\/)send\/?\?(?:.*&)?phone=\+?(\d+)(?:&.*)?$/i;
const CHAT_ID = /^\+?(\d+)(?::\d+)?@(?:s\.whatsapp\.net|c\.us)$/i;

/** Text from which dropping the non-digits would make somebody else's number. The first match is the cause. */
const FAULTS: readonly (readonly [RegExp, string])[] = [
  [
    /^\+?\d[\d.,]*e[+-]?\d+$/i,
    "phone is in scientific notation, so a spreadsheet has dropped digits. Get the full number from its source",
  ],
  [/^@/, "not a phone number: it is a username, which cannot be messaged. Use the person's number or user id"],
  [
    /@g\.us$/i,
    "not a phone number: it is a group id. Write a group as group:<id>, with the id that the Cloud API gave it",
  ],
  [/@lid$/i, "not a phone number: it is a WhatsApp Web id (@lid). Use the person's number or user id"],
  [/@/, "not a phone number: it looks like an e-mail address. Give a number with its country code"],
  [
    /^[a-z]{2}\.(?:ent\.)?[a-z\d]+$/i,
    "not a phone number: it looks like a user id. Where one is accepted, write it exactly as received, its country in capitals",
  ],
  [/^\+?\d{1,3}(?:,\d{3}){2,}$|^\+?\d{8,}[.,]\d{1,4}$/, "phone is formatted as an amount. Write it as + and digits"],
  [
    /\d[ ,;(]{0,3}(?:x|ext\.?|extension|#)[ :=]{0,3}\d{1,6}\)?$/i,
    "phone has an extension, which WhatsApp cannot reach. Give the person's own number",
  ],
  [
    /\d[ )]{0,3}(?:[,;|&\n\r]|or|and)\s{0,3}[+(\d]|\d[ /]{0,3}\+ ?\(?\d/i,
    "phone holds more than one number. Give one at a time",
  ],
  [
    /\p{L}/u,
    "not a phone number: it holds letters, as a name does. Give the person's number alone, with its country code",
  ],
  [/^(?!\(? ?\+?[\d ()./-]*$)/, "phone holds characters other than digits, separators and one leading +"],
  // A slash may follow an area code; near the end it offers another last few digits.
  [/(?:\d[ ().-]{0,3}){8}\//, "phone holds more than one number. Give one at a time"],
];

/** Undoes what copying, phones and spreadsheets do to an address: direction marks, quotes, wide characters. */
export function tidyAddress(input: string): string {
  if (input.length > MAX_LENGTH) {
    throw new PhoneNormalisationError(`phone has ${input.length} characters, far too many for one number`);
  }
  // Not NFKC, which would turn a footnote mark such as ² into a digit.
  return asciiDigits(input)
    .replace(/\p{Cf}|\ufe0f/gu, "")
    .replace(/[\uff01-\uff5e]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0))
    .replace(/[\p{Pd}\u2212\u30fc]/gu, "-")
    .replace(/[\p{Zs}\t]+/gu, " ")
    .trim()
    .replace(/^(?:="|['"‘’“”`<])|['"‘’“”`>]$/g, "")
    .trim();
}

/** Reads tidied text as exactly one number, or throws with the cause. */
export function writtenNumber(tidied: string): WrittenNumber {
  const text = withoutWrapper(tidied);
  const fault = FAULTS.find(([pattern]) => pattern.test(text));
  if (fault) throw new PhoneNormalisationError(fault[1]);

  const all = text.replace(/\D/g, "");
  const prefix = text.includes("+") ? "+" : all.startsWith("00") ? "00" : "";
  const digits = prefix === "00" ? all.slice(2) : all;
  if (digits.length < 8) throw new PhoneNormalisationError("phone must contain at least 8 digits");
  if (digits.length > 15) {
    throw new PhoneNormalisationError(
      `phone has ${digits.length} digits and a number has at most 15: it may be two numbers, or an id`,
    );
  }
  return { digits, prefix, text };
}

/** The leading group of a number written the national way, as in `(415) 555-0100` or `415-555-0100`. */
export function areaCodeOf({ text, prefix }: WrittenNumber): string | undefined {
  const match = prefix ? null : /^\((\d+)\)|^(\d{3})[ .-]\d{3}[ .-]\d{4}$/.exec(text);
  return match?.[1] ?? match?.[2];
}

function withoutWrapper(tidied: string): string {
  const text = tidied.replace(/%2B/gi, "+").replace(/%20/g, " ");
  // WhatsApp's own links and ids always start with the country code.
  const linked = CHAT_LINK.exec(text) ?? SEND_LINK.exec(text) ?? CHAT_ID.exec(text);
  if (linked) return `+${linked[1]}`;
  return text.replace(/^(?:tel|sms|callto|whatsapp):(?:\/\/)? ?/i, "").replace(/^(\+?\d{7,})[.,]00?$/, "$1");
}
