/** Fields that hold what people wrote, or whole requests and webhooks. */
const CONTENT_KEY = /^(?:payload|body|text|caption|base64)$/i;
/** Ids of Meta's objects look like phone numbers, but name no person and are needed whole. */
const OBJECT_ID_KEY = /^(?:phoneNumberIds?|businessAccountId|appId|mediaId|templateId|requestId|fbtraceId)$/;
const NUMERIC_PHONE_KEY = /^(?:to|from|phone|contact|recipient|wa_?id)$/i;

/** A wamid is base64 that holds the customer's number. */
const WAMID = /\bwamid\.[\w+/=%-]+/g;
const USER_ID = /\b[A-Z]{2}\.(?:ENT\.)?\d[A-Za-z0-9]{7,127}/g;
/** Dates and IPv4 addresses are matched first, so that they are left whole. */
const DIGIT_RUN =
  /(\b\d{4}-\d\d-\d\d(?![\d-])|(?<![\d.+])\d{1,3}(?:\.\d{1,3}){3}(?!\.?\d))|(?:%2B|(?<![A-Za-z\d]))\d(?:[ ().\u00a0-]{0,2}\d){7,}/g;
const KEPT_DIGITS = 4;
const KEPT_WAMID_CHARACTERS = 8;
const MAX_DEPTH = 12;

/** Leaves only the end of every phone number, user id and wamid. */
export function maskIdentifiers(text: string): string {
  return text
    .replace(WAMID, (wamid) => `wamid.…${wamid.slice("wamid.".length).slice(-KEPT_WAMID_CHARACTERS)}`)
    .replace(USER_ID, (id) => `${id.slice(0, 3)}…${id.slice(-KEPT_DIGITS)}`)
    .replace(DIGIT_RUN, (run, harmless?: string) => harmless ?? `…${run.replace(/\D/g, "").slice(-KEPT_DIGITS)}`);
}

/** Plain JSON for a log line: no message bodies, no whole phone numbers, errors spelt out, cycles cut. */
export function loggable(value: unknown, key = "", ancestors: readonly object[] = []): unknown {
  if (typeof value === "string") return OBJECT_ID_KEY.test(key) ? value : maskIdentifiers(value);
  if (typeof value === "number" && NUMERIC_PHONE_KEY.test(key)) return maskIdentifiers(String(value));
  if (typeof value === "function") return undefined;
  if (typeof value !== "object" || value === null || value instanceof Date) return value;
  if (ancestors.includes(value)) return "[circular]";
  if (ancestors.length >= MAX_DEPTH) return "[too deep]";

  const path = [...ancestors, value];
  if (Array.isArray(value)) return value.map((item) => loggable(item, key, path));
  const names = value instanceof Error ? Object.getOwnPropertyNames(value) : Object.keys(value);
  return Object.fromEntries(
    names
      .filter((name) => !CONTENT_KEY.test(name))
      .map((name) => [maskIdentifiers(name), loggable(Reflect.get(value, name), name, path)]),
  );
}
