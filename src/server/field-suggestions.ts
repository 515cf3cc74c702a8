import { nearMiss, plainName } from "../utils/near-miss.js";

/** Names, in their plain form, whose meaning depends on the tool, and the fields that they stand for, likeliest first. */
const MEANINGS: readonly (readonly [RegExp, readonly string[]])[] = [
  [/^(?:from|sender|author|customer|contactid|contactnumber)$/, ["contact"]],
  [/^(?:title|heading|headline|subject|headertext)$/, ["header", "headerText", "jobTitle"]],
  [/^(?:header)?(?:image|photo|picture|video|document|file|media)(?:url|link|id)?$/, ["headerMedia", "media"]],
  [/^(?:subtitle|subtext|details?|desc)$/, ["description"]],
  [/^(?:org|organi[sz]ation|employer|business|companyname)$/, ["company"]],
  [/^(?:role|position|job)$/, ["jobTitle"]],
  [/^(?:phone|phonenumbers?|mobile|tel|telephone)$/, ["phones"]],
  [/^(?:website|websites|link|links|url)$/, ["urls", "websites"]],
  [/^(?:send|schedule|scheduled)(?:time|date|datetime|on|for|at)$|^(?:when|deliverat)$/, ["sendAt"]],
];

/** Names that models use for one another, in their plain form. The first one that a tool has is the one meant. */
const SYNONYMS: readonly (readonly string[])[] = [
  ["body", "caption", "text", "message", "content", "msg", "title", "label"],
  ["to", "contact", "phone", "phonenumber", "recipient", "recipients", "number", "waid", "chatid", "jid"],
  ["replyto", "inreplyto", "replytoid", "replytomessageid", "quotedmessageid", "contextmessageid", "quote"],
  ["phonenumberid", "from", "fromnumber", "sender", "senderid", "numberid"],
  ["idempotencykey", "idempotency", "idempotencyid", "dedupekey", "dedupkey"],
  ["values", "parameters", "params", "variables", "vars", "components", "bodyparams", "templateparams"],
  ["language", "lang", "languagecode", "locale", "templatelanguage"],
  ["name", "template", "templatename"],
  ["messageid", "id", "wamid", "msgid"],
  ["url", "link", "mediaurl", "imageurl", "fileurl"],
  ["path", "file", "filepath"],
  ["query", "search", "q", "keyword"],
  ["limit", "count", "max", "maxresults", "pagesize"],
  ["cursor", "nextcursor", "pagetoken"],
  ["since", "after", "startdate"],
  ["waitseconds", "wait", "timeout", "timeoutseconds"],
  ["buttons", "quickreplies"],
  ["emoji", "reaction"],
  ["latitude", "lat"],
  ["longitude", "lng", "lon", "long"],
];

/** The field that an unknown `key` most likely stands for. */
export function fieldMeant(key: string, value: unknown, fields: readonly string[]): string | undefined {
  const plain = plainName(key);
  return nearMiss(key, fields) ?? meaningOf(plain, value, fields) ?? synonymOf(plain, fields);
}

function meaningOf(plain: string, value: unknown, fields: readonly string[]): string | undefined {
  const isListing = fields.includes("cursor");
  if (isListing && /^(?:conversation|chat|thread)(?:id)?$/.test(plain)) return fields.find((f) => f === "contact");
  const isDate = typeof value === "string" && /^\d{4}-\d\d-\d\d(?:$|[T ])/.test(value);
  if (plain === "from" && isDate && fields.includes("since")) return "since";
  if (plain === "to" && isDate && fields.includes("until")) return "until";
  return MEANINGS.find(([names]) => names.test(plain))?.[1].find((field) => fields.includes(field));
}

function synonymOf(plain: string, fields: readonly string[]): string | undefined {
  // In a listing these ask who wrote, not which of our numbers.
  if ((plain === "from" || plain === "sender") && fields.includes("cursor")) return undefined;
  for (const name of SYNONYMS.find((names) => names.includes(plain)) ?? []) {
    const field = fields.find((candidate) => plainName(candidate) === name);
    if (field) return field;
  }
  return undefined;
}
