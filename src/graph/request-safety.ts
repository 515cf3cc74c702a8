import { RequestValidationError } from "../utils/errors/failure-classes.js";
import { LOOPBACK_HOST } from "../utils/loopback.js";

export type Query = Record<string, string | number | boolean | undefined>;

const MAX_TOKEN_LENGTH = 4096;
const MAX_SEGMENT_LENGTH = 1024;
/** Not all of fbsbx.com: other hosts there serve what third parties upload. */
const MEDIA_HOST = /^lookaside\.(?:fbsbx|facebook)\.com$|\.(?:fbcdn|whatsapp)\.net$/;
const PLAIN_SEGMENT = /^[\w-]+$/;
const OPAQUE_ID = /^[\w-][\w.:=+@-]*$/;
/** Base64 may hold a slash, but never as in `123/messages`, which a gateway could decode into another endpoint. */
const BASE64_ID = /^(?!(?:\d*|me|app)\/)[A-Za-z0-9+/]{16,}={0,2}$/;
/** The id of a resumable upload brings a query of its own. */
const UPLOAD_ID = /^(upload:[\w+/=-]+)(?:\?sig=([\w.+/=-]+))?$/;
const RESERVED_HEADER =
  /^(?:(?:proxy-)?authorization|host|connection|content-length|transfer-encoding|upgrade|expect)$/i;

/** Returns the URL without a trailing slash. No message repeats the value, which may hold a password. */
export function checkGraphUrl(value: string): string {
  const url = /[\s\\]/.test(value) ? undefined : parseUrl(value);
  if (!url || (url.protocol !== "https:" && url.protocol !== "http:")) {
    throw new RequestValidationError("The Graph URL must be a whole https URL, such as https://graph.facebook.com.");
  }
  if (url.protocol === "http:" && !LOOPBACK_HOST.test(url.hostname)) {
    throw new RequestValidationError(
      "The Graph URL must use https: plain http would expose the token, and is for loopback only.",
    );
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new RequestValidationError("The Graph URL may not hold a user name, password, query or fragment.");
  }
  const prefix = url.pathname.split("/").filter(Boolean);
  if (/^v\d+\.\d+$/.test(prefix.at(-1) ?? "")) {
    throw new RequestValidationError("The Graph URL must not end with the API version, which is a setting of its own.");
  }
  return [url.origin, ...prefix].join("/");
}

export function checkApiVersion(version: string): string {
  if (/^v\d{1,3}\.\d{1,2}$/.test(version)) return version;
  throw new RequestValidationError(`The API version must look like v25.0, but is ${quoted(version)}.`);
}

export function checkToken(token: string): string {
  if (token === "") throw new RequestValidationError("The access token is empty.");
  if (token.length > MAX_TOKEN_LENGTH) {
    throw new RequestValidationError(
      `The access token has ${token.length} characters; the limit is ${MAX_TOKEN_LENGTH}.`,
    );
  }
  const at = token.search(/[^!-~]/);
  if (at === -1) return token;
  throw new RequestValidationError(
    `The access token holds a space, line break or non-ASCII character at position ${at + 1}. Copy it again.`,
  );
}

export function checkHeader(name: string, value: string): void {
  if (!/^[\w-]+$/.test(name) || RESERVED_HEADER.test(name)) {
    throw new RequestValidationError(`${quoted(name)} cannot be set as a header.`);
  }
  if (/[^ -~]/.test(value)) {
    throw new RequestValidationError(`The ${name} header holds a line break or a character outside ASCII.`);
  }
}

/** The path and query, encoded so that no value can change which endpoint is called. */
export function requestTarget(path: readonly string[], query?: Query): string {
  if (path.length === 0) throw new RequestValidationError("The request has no path.");
  const upload = path.length === 1 ? UPLOAD_ID.exec(path[0] ?? "") : null;
  const target = `/${upload?.[1] ? encodeId(upload[1]) : path.map(encodeSegment).join("/")}`;
  if (!query && !upload) return target;

  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries({ sig: upload?.[2], ...query })) {
    if (value !== undefined) parameters.append(name, String(value));
  }
  return parameters.size > 0 ? `${target}?${parameters}` : target;
}

/** A download carries the access token, so it may go only to Meta's media hosts or the Graph origin. */
export function checkMediaUrl(value: string, graphOrigin: string, base?: URL): URL {
  const url = parseUrl(value, base);
  if (!url) throw new RequestValidationError("The media link is not a URL.");
  const metaHost = url.protocol === "https:" && url.port === "" && MEDIA_HOST.test(url.hostname);
  const origin = `${url.protocol}//${url.host}`;
  if ((metaHost || origin === graphOrigin) && !url.username && !url.password) return url;
  throw new RequestValidationError(
    `The media link leads to ${quoted(origin)}, and only a plain https link to Meta's media hosts is given the token.`,
    { nextStep: "Do not fetch the link another way. Tell the operator, who should check WHATSAPP_GRAPH_URL." },
  );
}

export function parseUrl(value: string, base?: URL): URL | undefined {
  return URL.canParse(value, base?.href) ? new URL(value, base) : undefined;
}

function encodeSegment(segment: string): string {
  if (typeof segment === "string" && segment.length <= MAX_SEGMENT_LENGTH) {
    if (PLAIN_SEGMENT.test(segment)) return segment;
    if ((OPAQUE_ID.test(segment) && !segment.includes("..")) || BASE64_ID.test(segment)) return encodeId(segment);
  }
  throw new RequestValidationError(`${quoted(String(segment))} is not an id that can be put in a request's path.`);
}

/** Meta's examples leave `:` and `=` as they are, and both are legal in a path. */
function encodeId(id: string): string {
  return id.replace(/[+/@]/g, encodeURIComponent);
}

/** A long value is described, not cut: it may be a token pasted in the wrong place. */
function quoted(value: string): string {
  return value.length > 80 ? `a value of ${value.length} characters` : JSON.stringify(value);
}
