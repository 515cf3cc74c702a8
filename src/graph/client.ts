import type { Dispatcher } from "undici";
import { type Clock, SECOND } from "../utils/clock.js";
import { failure } from "../utils/errors/failures.js";
import { parseJson } from "../utils/json.js";
import { type ErrorRegistry, MetaError, SerializationError } from "../utils/meta-errors.js";
import type { Redactor } from "../utils/redaction.js";
import type { Secret } from "../utils/settings.js";
import { type Environment, openPool } from "./connection-pool.js";
import { type Credential, Credentials } from "./credentials.js";
import { type Download, followToFile } from "./download.js";
import type { OutgoingRequest } from "./exchange.js";
import type { StreamedBody } from "./multipart.js";
import { pagedItems } from "./paging.js";
import { checkApiVersion, checkGraphUrl, checkHeader, type Query, requestTarget } from "./request-safety.js";
import { asWriteFailure, backoffMs, isWorthRepeating, MAX_ATTEMPTS } from "./retry-rules.js";
import { exchangeStream } from "./stream-exchange.js";
import { exchangeText, isSuccess } from "./text-exchange.js";

export type { Download, Query, StreamedBody };

export interface GraphClientOptions {
  graphUrl: string;
  apiVersion: string;
  accessToken: Secret;
  appSecret?: Secret;
  /** For the whole of a JSON request; for an upload or download, between signs of progress. 0 is no limit. */
  timeoutSeconds: number;
  /** The most requests at once. */
  connections?: number;
  registry: ErrorRegistry;
  redactor: Redactor;
  clock: Clock;
  /** Read for HTTP_PROXY, HTTPS_PROXY and NO_PROXY, in either case. */
  env: Environment;
}

export interface GraphRequest {
  method: OutgoingRequest["method"];
  /** The segments after the version, not encoded. */
  path: readonly string[];
  query?: Query;
  json?: unknown;
  body?: StreamedBody;
  headers?: Record<string, string>;
  /** Resumable uploads want this in place of Bearer. */
  authScheme?: "OAuth";
  /** Sent in place of the access token. */
  token?: string;
  signal?: AbortSignal;
}

/** Meta's media host is reported to turn away downloads that name no agent. */
const USER_AGENT = "whatsapp-cloud-mcp";
const INVALID_TOKEN = 190;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The one sender of requests to the Cloud API. It owns time-outs, retries and the mapping of errors. */
export class GraphClient {
  readonly #options: GraphClientOptions;
  readonly #origin: string;
  readonly #basePath: string;
  readonly #timeoutMs: number;
  readonly #credentials: Credentials;
  #pool: Promise<Dispatcher> | undefined;
  #closed: Promise<void> | undefined;

  constructor(options: GraphClientOptions) {
    const base = new URL(`${checkGraphUrl(options.graphUrl)}/${checkApiVersion(options.apiVersion)}`);
    this.#options = options;
    this.#origin = base.origin;
    this.#basePath = base.pathname;
    this.#timeoutMs = Math.min(options.timeoutSeconds * SECOND || LONGEST_TIMER_MS, LONGEST_TIMER_MS);
    this.#credentials = new Credentials(options.accessToken, options.appSecret, options.redactor);
  }

  /** Resolves with the JSON of a 2xx. After a failed write, `hadNoEffect` tells whether it is safe to repeat. */
  request<T>(request: GraphRequest): Promise<T> {
    return this.#attempt(request, async (pool, credential) => {
      const limits = { timeoutMs: this.#timeoutMs, signal: request.signal };
      const response = await exchangeText(pool, this.#outgoing(request, credential), limits);
      if (!isSuccess(response.status)) {
        throw this.#options.registry.fromResponse({ ...response, path: request.path }, this.#options.clock.now());
      }
      const json = parseJson(response.body);
      if (typeof json === "object" && json !== null) return json as T;
      throw new SerializationError(`Meta answered HTTP ${response.status}, but not with a JSON object.`);
    });
  }

  /** The items of a listing, from as many pages as that takes. */
  list<T>(request: GraphRequest, maxItems?: number): Promise<T[]> {
    return pagedItems<T>(
      (after) => this.request({ ...request, query: after ? { ...request.query, after } : request.query }),
      maxItems,
    );
  }

  /** Opens a media link that Meta gave. An error status throws a `MetaError` with that `status`. */
  download(url: string, { signal }: { signal?: AbortSignal } = {}): Promise<Download> {
    return this.#attempt({ method: "GET", signal }, (pool, { token }) => {
      const headers = { authorization: `Bearer ${token}`, "user-agent": USER_AGENT };
      const limits = { timeoutMs: this.#timeoutMs, signal };
      return followToFile(url, {
        graphOrigin: this.#origin,
        get: ({ origin, pathname, search }) =>
          exchangeStream(pool, { origin, path: pathname + search, method: "GET", headers }, limits),
        errorFor: (response) => this.#options.registry.fromResponse(response, this.#options.clock.now()),
      });
    });
  }

  /** Lets requests under way finish, since cutting a send would leave its outcome unknown. Later ones are refused. */
  close(): Promise<void> {
    this.#closed ??= Promise.resolve(this.#pool).then(
      (pool) => pool?.close(),
      () => undefined,
    );
    return this.#closed;
  }

  async #attempt<T>(
    { method, token, signal }: Pick<GraphRequest, "method" | "token" | "signal">,
    send: (pool: Dispatcher, credential: Credential) => Promise<T>,
  ): Promise<T> {
    const isRead = method === "GET";
    let mayReloadToken = token === undefined;
    for (let attempts = 1; ; attempts++) {
      let credential: Credential | undefined;
      try {
        if (this.#closed) throw failure("service_unavailable", "The server is shutting down; nothing was sent.");
        this.#pool ??= openPool(this.#options.env, this.#timeoutMs, this.#options.connections);
        const pool = await this.#pool;
        credential = this.#credentials.current(token);
        return await send(pool, credential);
      } catch (error) {
        if (mayReloadToken && credential && rejectsToken(error) && this.#credentials.replaced(credential)) {
          mayReloadToken = false;
          continue;
        }
        if (attempts >= MAX_ATTEMPTS || signal?.aborted || !isWorthRepeating(error, isRead)) {
          throw this.#options.redactor.error(isRead ? error : asWriteFailure(error));
        }
        await this.#options.clock.sleep(backoffMs(attempts), signal);
      }
    }
  }

  #outgoing(request: GraphRequest, { token, proof }: Credential): OutgoingRequest {
    let path = this.#basePath + requestTarget(request.path, request.query);
    if (proof) path += `${path.includes("?") ? "&" : "?"}appsecret_proof=${proof}`;
    const headers: Record<string, string> = {
      authorization: `${request.authScheme ?? "Bearer"} ${token}`,
      "user-agent": USER_AGENT,
    };
    let body: OutgoingRequest["body"];
    if (request.body) {
      checkHeader("content-type", request.body.contentType);
      headers["content-type"] = request.body.contentType;
      headers["content-length"] = String(request.body.length);
      body = request.body.stream();
    } else if (request.json !== undefined) {
      headers["content-type"] = "application/json";
      body = JSON.stringify(request.json);
    }
    for (const [name, value] of request.headers ? Object.entries(request.headers) : []) {
      checkHeader(name, value);
      headers[name.toLowerCase()] = value;
    }
    return { origin: this.#origin, path, method: request.method, headers, body };
  }
}

/** A 401 counts too when it has no code of its own, as on a download. */
function rejectsToken(error: unknown): boolean {
  if (!(error instanceof MetaError) || !error.refused) return false;
  return error.code === INVALID_TOKEN || (error.status === 401 && !error.code);
}
