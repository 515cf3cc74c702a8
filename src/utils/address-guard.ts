import { lookup, Resolver } from "node:dns/promises";
import * as http from "node:http";
import * as https from "node:https";
import { BlockList, isIP, type LookupFunction } from "node:net";
import { LOOPBACK_HOST } from "./loopback.js";

/** Gives every address of a host name. */
export type ResolveHost = (hostname: string) => Promise<string[]>;

export interface GuardOptions {
  /** Lets a URL lead to loopback and private networks, and use plain http on loopback. */
  allowPrivate?: boolean;
  resolve?: ResolveHost;
}

export interface GuardedRequest {
  url: string;
  method?: "GET" | "POST";
  headers?: Record<string, string>;
  body?: string;
  /** For the whole exchange, from looking up the name to the answer's last byte. */
  timeoutMs: number;
  /** Reading stops here, and the answer is marked as `truncated`. */
  maxBytes: number;
  signal?: AbortSignal;
}

export interface GuardedResponse {
  /** A redirect is returned as it is, never followed. */
  status: number;
  headers: http.IncomingHttpHeaders;
  body: string;
  truncated: boolean;
}

/** Its message never repeats the URL, which may hold a secret, nor an address that a name led to. */
export class GuardedRequestError extends Error {
  constructor(
    readonly reason: "invalid_url" | "private_address" | "timeout" | "tls" | "unreachable",
    message: string,
  ) {
    super(message);
  }
}

const MAX_URL_LENGTH = 2048;
const IDLE_SOCKET_MS = 4000;
const TLS_FAILURE = /CERT|SSL|TLS|UNABLE_TO_VERIFY|^EPROTO$/;

/** IANA's special-purpose blocks, and multicast. */
const SPECIAL = blockList(`0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24
  192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3
  2001::/23 2001:db8::/32 2002::/16 3fff::/20`);
/** Every other IPv6 address is local, reserved, or a wrapping of an IPv4 one. */
const GLOBAL_IPV6 = blockList("2000::/3");

function blockList(blocks: string): BlockList {
  const list = new BlockList();
  for (const [network = "", bits] of blocks.split(/\s+/).map((block) => block.split("/"))) {
    list.addSubnet(network, Number(bits), isIP(network) === 4 ? "ipv4" : "ipv6");
  }
  return list;
}

export function isPublicAddress(address: string): boolean {
  if (isIP(address) === 4) return !SPECIAL.check(address, "ipv4");
  return isIP(address) === 6 && GLOBAL_IPV6.check(address, "ipv6") && !SPECIAL.check(address, "ipv6");
}

/** What can be judged without the network. A name's addresses are judged when a connection is made. */
export function checkOutboundUrl(text: string, { allowPrivate }: GuardOptions = {}): URL {
  const invalid = (problem: string): Error => new GuardedRequestError("invalid_url", `The URL ${problem}.`);
  if (text.length > MAX_URL_LENGTH) throw invalid(`is longer than ${MAX_URL_LENGTH} characters`);
  if (!URL.canParse(text)) throw invalid("must be a whole one, such as https://example.com/hook");
  const url = new URL(text);
  const plainAllowed = allowPrivate && url.protocol === "http:" && LOOPBACK_HOST.test(url.hostname);
  if (url.protocol !== "https:" && !plainAllowed) {
    throw invalid(`must use https${allowPrivate ? ", except on loopback" : ""}`);
  }
  if (url.username || url.password) throw invalid("may not hold a user name or password");
  const host = url.hostname.replace(/^\[|\]$/g, "");
  if (!allowPrivate && (isIP(host) ? !isPublicAddress(host) : /(?:^|\.)localhost\.?$/.test(host))) throw notPublic();
  return url;
}

function notPublic(): Error {
  return new GuardedRequestError("private_address", "The URL leads to a private address.");
}

/** Makes requests to URLs that someone else chose. It connects only to addresses that it has just checked. */
export class GuardedHttp {
  private readonly plain: http.Agent;
  private readonly secure: https.Agent;

  constructor(private readonly options: GuardOptions = {}) {
    const pooling = { keepAlive: true, timeout: IDLE_SOCKET_MS, lookup: checkedLookup(options) };
    this.plain = new http.Agent(pooling);
    this.secure = new https.Agent(pooling);
  }

  /** Rejects only with a `GuardedRequestError`. */
  async request(request: GuardedRequest): Promise<GuardedResponse> {
    const url = checkOutboundUrl(request.url, this.options);
    const stop = new AbortController();
    const giveUp = (): void => stop.abort();
    const timer = setTimeout(giveUp, request.timeoutMs);
    request.signal?.addEventListener("abort", giveUp);
    if (request.signal?.aborted) giveUp();
    try {
      return await readAnswer(await this.send(url, request, stop.signal), request.maxBytes);
    } catch (error) {
      if (error instanceof GuardedRequestError) throw error;
      if (stop.signal.aborted) throw new GuardedRequestError("timeout", "No answer came in time.");
      const code = (error as NodeJS.ErrnoException).code ?? "no code";
      if (TLS_FAILURE.test(code)) throw new GuardedRequestError("tls", `TLS failed (${code}).`);
      throw new GuardedRequestError("unreachable", `The connection failed (${code}).`);
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener("abort", giveUp);
    }
  }

  /** Idle connections end by themselves, and keep no process alive. This ends them at once. */
  close(): void {
    this.plain.destroy();
    this.secure.destroy();
  }

  private send(url: URL, request: GuardedRequest, signal: AbortSignal): Promise<http.IncomingMessage> {
    const [protocol, agent] = url.protocol === "https:" ? [https, this.secure] : [http, this.plain];
    return new Promise((resolve, reject) => {
      const { method, headers, body } = request;
      protocol.request(url, { method, headers, agent, signal }, resolve).on("error", reject).end(body);
    });
  }
}

async function readAnswer(answer: http.IncomingMessage, maxBytes: number): Promise<GuardedResponse> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of answer) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > maxBytes) break;
  }
  const body = Buffer.concat(chunks).toString("utf8", 0, maxBytes);
  return { status: answer.statusCode ?? 0, headers: answer.headers, body, truncated: size > maxBytes };
}

/** The socket gets the very addresses that were checked, so a name cannot change its answer in between. */
function checkedLookup({ allowPrivate, resolve = allowPrivate ? askSystem : askDns }: GuardOptions): LookupFunction {
  const check = async (hostname: string): Promise<{ address: string; family: number }[]> => {
    const addresses = await resolve(hostname);
    if (addresses.length === 0) throw new GuardedRequestError("unreachable", "The host name has no address.");
    if (!allowPrivate && !addresses.every(isPublicAddress)) throw notPublic();
    return addresses.map((address) => ({ address, family: isIP(address) }));
  };
  return (hostname, { all }, done) => {
    check(hostname).then(
      (found) => (all ? done(null, found) : done(null, found[0]?.address ?? "", found[0]?.family)),
      (error) => done(error, []),
    );
  };
}

async function askSystem(hostname: string): Promise<string[]> {
  return (await lookup(hostname, { all: true })).map(({ address }) => address);
}

/** The system's look-up holds one of Node's few threads, which a stranger's slow name server could keep from Meta's. */
async function askDns(hostname: string): Promise<string[]> {
  const resolver = new Resolver({ timeout: 2000, tries: 2 });
  const answers = await Promise.allSettled([resolver.resolve4(hostname), resolver.resolve6(hostname)]);
  return answers.flatMap((answer) => (answer.status === "fulfilled" ? answer.value : []));
}
