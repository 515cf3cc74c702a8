import { createRequire } from "node:module";
import { isIP } from "node:net";
import { delimiter } from "node:path";
import { checkApiVersion, checkToken } from "../../graph/request-safety.js";
import { parseAllowList } from "../../utils/allow-list.js";
import { LOOPBACK_HOST } from "../../utils/loopback.js";
import { nearMiss, plainName } from "../../utils/near-miss.js";
import { DEFAULT_TOOLSETS, OPT_IN_TOOLSETS, type Toolset } from "../../utils/settings.js";
import { expandPath, unwrap } from "./saved-text.js";
import type { Parse } from "./variable-reader.js";

/** Loaded only for the rare setting that needs it, since it is slow to load. */
function phoneLibrary(): typeof import("libphonenumber-js/max") {
  return createRequire(import.meta.url)("libphonenumber-js/max");
}

/** A long value may be a secret pasted into the wrong variable, so it is only measured. */
function shown(text: string): string {
  return text.length <= 20 ? `"${text}"` : `a value of ${text.length} characters`;
}

function entriesOf(text: string, separator: RegExp | string = /[\s,;]+/): string[] {
  return text.split(separator).map(unwrap).filter(Boolean);
}

export function listOf<T>(parse: Parse<T>): Parse<T[]> {
  return (text) => [...new Set(entriesOf(text).map(parse))];
}

export function flag(text: string): boolean {
  if (/^(?:true|yes|on|1)$/i.test(text)) return true;
  if (/^(?:false|no|off|0)$/i.test(text)) return false;
  throw new Error(`must be true or false, not ${shown(text)}`);
}

export function wholeNumber(min: number, max = 1_000_000_000): Parse<number> {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
    if (value >= min && value <= max) return value;
    throw new Error(`must be a whole number from ${min} to ${max}, in digits only, not ${shown(text)}`);
  };
}

export function seconds(text: string): number {
  const value = /^\d+(?:\.\d+)?$/.test(text) ? Number(text) : 0;
  if (value > 0 && value <= 3600) return value;
  throw new Error(`must be a number of seconds above 0 and at most 3600, not ${shown(text)}`);
}

export function secondsOrZero(text: string): number {
  if (/^\d+(?:\.\d+)?$/.test(text) && Number(text) <= 3600) return Number(text);
  throw new Error(`must be a number of seconds from 0 to 3600, not ${shown(text)}`);
}

/** An amount of money in whole millionths, read digit by digit so that nothing is rounded. */
export function millionths(text: string): number {
  const [, whole, fraction = ""] = /^(\d{1,9})(?:\.(\d{1,6}))?$/.exec(text) ?? [];
  if (whole !== undefined) return Number(whole + fraction.padEnd(6, "0"));
  throw new Error(
    `must be an amount such as 25 or 12.50, below 1000000000, with at most six decimals and no currency sign or comma, not ${shown(text)}`,
  );
}

/** Entries may hold spaces, and the commas may be those of Arabic, Chinese or Japanese. */
export function phrases(text: string): string[] {
  const entries = entriesOf(text, /[,\n،，、]/);
  if (entries.length === 0) throw new Error("holds no word. List some, or unset it to use the built-in ones");
  const wordless = entries.find((entry) => !/[\p{L}\p{N}]/u.test(entry));
  if (wordless) throw new Error(`holds ${shown(wordless)}, which has no letter or digit`);
  return [...new Set(entries)];
}

export function oneOf<const T extends string>(choices: readonly T[]): Parse<T> {
  return (text) => {
    const choice = choices.find((candidate) => plainName(candidate) === plainName(text));
    if (choice) return choice;
    const meant = nearMiss(text, choices);
    throw new Error(`${shown(text)} is not one of ${choices.join(", ")}${meant ? `. Did you mean ${meant}?` : ""}`);
  };
}

export function toolsets(text: string): Toolset[] {
  const all = [...DEFAULT_TOOLSETS, ...OPT_IN_TOOLSETS];
  const names = listOf(oneOf(["default", "all", ...all]))(text);
  if (names.length === 0) throw new Error("names no toolset. Use default, all, or a comma list of toolsets");
  const chosen = new Set(names.includes("default") ? [...names, ...DEFAULT_TOOLSETS] : names);
  return all.filter((name) => chosen.has("all") || chosen.has(name));
}

export function allowList(text: string): string[] {
  const entries = parseAllowList(text);
  if (entries.length === 0) throw new Error("holds no entry. List who may be messaged, or unset it to allow anyone");
  return entries;
}

export function folders(text: string): string[] {
  return entriesOf(text.replaceAll(delimiter, ","), /[,\n]/).map(expandPath);
}

export function accessToken(text: string): string {
  return checkToken(unwrap(text.replace(/^(?:Authorization:\s*)?Bearer(?:\s+|$)/i, "")));
}

export function plainSecret(text: string): string {
  if (/\p{Cc}/u.test(text)) throw new Error("holds a line break or another control character");
  return text;
}

export function graphId(text: string): string {
  if (/^\d{1,32}$/.test(text)) return text;
  const rounded = /^[\d.,]+e\+?\d+$/i.test(text) ? " A spreadsheet has rounded it; copy it from Meta again." : "";
  throw new Error(`must be the id that Meta shows, in digits only, not ${shown(text)}.${rounded}`);
}

export function phoneNumberIds(text: string): [string, ...string[]] {
  const ids = entriesOf(text, /[,;\n]/).map((id) => {
    if (!readsAsPhoneNumber(id)) return graphId(id);
    throw new Error(
      "holds a phone number, not a phone number id. The id has 15 or 16 digits, and is shown under the number " +
        "in the app dashboard, at WhatsApp > API Setup",
    );
  });
  const [first, ...rest] = new Set(ids);
  if (first === undefined) throw new Error("holds no id");
  return [first, ...rest];
}

function readsAsPhoneNumber(id: string): boolean {
  if (!/^\d+$/.test(id)) return /^\+?[\d ().-]{7,24}$/.test(id);
  // Meta's test numbers are +1 555, which no numbering plan holds.
  if (/^1555\d{7}$/.test(id)) return true;
  return id.length >= 8 && id.length < 14 && phoneLibrary().isValidPhoneNumber(`+${id}`);
}

export function country(text: string): string {
  const code = text.toUpperCase();
  // The runtime's own list of regions spares loading the phone library at start-up.
  const named = /^[A-Z]{2}$/.test(code) && new Intl.DisplayNames("en", { type: "region", fallback: "none" }).of(code);
  const current = named && new Intl.Locale("und", { region: code }).region;
  if (current === code && !/^(?:E[UZ]|QO|UN|X[AB]|ZZ)$/.test(code)) return code;
  throw new Error(
    `must be a two-letter ISO country code, such as ${code === "UK" ? "GB" : "GB or BR"}, not ${shown(text)}`,
  );
}

export function apiVersion(text: string): string {
  const version = text.replace(/^v?(\d+)(\.\d+)?$/i, (_, major: string, minor = ".0") => `v${major}${minor}`);
  if (/^v[\d.]+$/.test(version)) return checkApiVersion(version);
  throw new Error(`must look like v25.0, not ${shown(text)}`);
}

export function databaseUrl(text: string): string {
  // Not parsed further: the driver accepts forms that URL does not, such as a socket folder.
  if (/^postgres(?:ql)?:\/\/./i.test(text)) return plainSecret(text);
  throw new Error("must start with postgres:// or postgresql://. For SQLite, unset it and use WHATSAPP_MCP_DATA_DIR");
}

function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw new Error("must be a full URL, such as https://example.com");
  if (url.username || url.password) throw new Error("must not hold a user name or password");
  return url;
}

/** A base address, without a trailing slash. */
export function webUrl(text: string): string {
  const url = parseUrl(text);
  if (url.search || url.hash) throw new Error("must not hold a query or a fragment");
  return `${url.origin}${url.pathname.replace(/\/$/, "")}`;
}

/** A whole address, query included. Plain http is allowed, for a service on the operator's own network. */
export function endpointUrl(text: string): string {
  return parseUrl(text).href;
}

/** Kept as written, since a token's issuer is compared letter by letter. */
export function secureUrl(text: string): string {
  const { protocol, hostname } = parseUrl(text);
  if (protocol === "https:" || LOOPBACK_HOST.test(hostname)) return text;
  throw new Error("must use https, except on loopback");
}

export function origin(text: string): string {
  const url = parseUrl(text);
  if (url.pathname === "/" && !url.hostname.includes("*")) return url.origin;
  throw new Error("must list whole origins with no path or wildcard, such as https://app.example.com");
}

export function hostHeader(text: string): string {
  if (/^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i.test(text)) return text.toLowerCase();
  throw new Error(
    `must list host names, such as mcp.example.com, with no scheme, path or wildcard, not ${shown(text)}`,
  );
}

export function bindAddress(text: string): string {
  const host = text.replace(/^\[(.*)\]$/, "$1");
  if (isIP(host) || /^[\w.-]+$/.test(host)) return host;
  throw new Error(`must be an IP address or host name with no port, not ${shown(text)}`);
}

export function addressRange(text: string): string {
  const [, address = "", bits = "0"] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const family = isIP(address);
  if (family && Number(bits) <= (family === 4 ? 32 : 128)) return text;
  throw new Error(`must list IP addresses or ranges such as 10.0.0.0/8, not ${shown(text)}`);
}

export function scopeMap(text: string): Record<string, string[]> {
  // No prototype, so that a token's scope named `constructor` finds nothing.
  const map: Record<string, string[]> = Object.create(null);
  for (const entry of entriesOf(text, /[,\n]/)) {
    const split = entry.lastIndexOf("=");
    const theirs = entry.slice(0, Math.max(split, 0)).trim();
    const ours = entriesOf(entry.slice(split + 1));
    if (!/^\S+$/.test(theirs) || ours.length === 0) {
      throw new Error(`must be written as in agent=read send,ops=admin, not ${shown(entry)}`);
    }
    const unknown = ours.find((scope) => !/^(?:read|send|admin|tools:[a-z_]+|numbers:\d+)$/.test(scope));
    if (unknown) throw new Error(`grants ${shown(unknown)}, which is not read, send, admin, tools:NAME or numbers:ID`);
    map[theirs] = [...new Set([...(map[theirs] ?? []), ...ours])];
  }
  return map;
}
