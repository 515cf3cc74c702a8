import { nearMiss, plainName } from "../utils/near-miss.js";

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
  ["sendat", "scheduleat", "scheduledat", "scheduledfor", "scheduledtime"],
  ["buttons", "quickreplies"],
  ["emoji", "reaction"],
  ["latitude", "lat"],
  ["longitude", "lng", "lon", "long"],
];

/** Wishes that a sending tool without such a field would silently betray, and what to say about each. */
const UNMET_WISHES: readonly (readonly [RegExp, string])[] = [
  [/^(?:dryrun|draft|preview|simulate|test|testmode|validateonly)$/, "the message would really be sent"],
  [/^(?:sendat|schedule|scheduled?(?:at|for|time)|delay(?:seconds|minutes)?)$/, "the message would be sent at once"],
  [/^(?:cc|bcc)$/, "the message would reach one recipient only"],
  [
    /^(?:attachments?|buttons|caption|footer|header|mediaid|(?:media|image|file|document|video|audio)(?:url|path)?|template(?:name)?)$/,
    "the message would be sent without it",
  ],
];

/**
 * Why a field that the schema lacks cannot be ignored, or nothing when it can: hosts add their own,
 * such as `toolCallId`.
 */
export function objectionTo(
  key: string,
  given: Record<string, unknown>,
  fields: readonly string[],
): string | undefined {
  if (key.startsWith("_") || key.length > 64) return undefined;
  const plain = plainName(key);
  const meant = nearMiss(key, fields) ?? synonymOf(plain, fields);
  // A second copy of the same value loses nothing.
  if (meant) return given[meant] === given[key] ? undefined : `is not a field here. Did you mean "${meant}"?`;
  if (!fields.includes("to") || given[key] === false) return undefined;
  const outcome = UNMET_WISHES.find(([names]) => names.test(plain))?.[1];
  return outcome && `is not a field of this tool: ${outcome}. Remove it, or use a tool that has it.`;
}

function synonymOf(plain: string, fields: readonly string[]): string | undefined {
  for (const name of SYNONYMS.find((names) => names.includes(plain)) ?? []) {
    const field = fields.find((candidate) => plainName(candidate) === name);
    if (field) return field;
  }
  return undefined;
}
