import { audit } from "../../access/audit.js";
import { KEY_PREFIX } from "../../access/keys.js";
import { localCaller } from "../../context/call.js";
import { describeError } from "../../context/describe-error.js";
import type { Services } from "../../context/services.js";
import { failure, failureCodeOf } from "../../utils/errors/failures.js";
import type { HttpLimits } from "../http/limits.js";
import type { Peers } from "../http/peers.js";
import { type Exchange, showAllowance, tooManyRequests } from "../http/respond.js";
import type { AccessTokens } from "../sign-in/access-tokens.js";
import { ACCESS_TOKEN_PREFIX } from "../sign-in/terms.js";
import { ApiKeyVerifier } from "./api-keys.js";
import { LocalLimiter } from "./local-limiter.js";
import type { TokenVerifier } from "./oauth.js";
import { type Principal, SignInRefused } from "./principal.js";
import { challenge } from "./resource-metadata.js";

const WATCH_INTERVAL_MS = 250;
const AUDITED_REFUSALS_PER_MINUTE = 30;
const ANONYMOUS = "anonymous";

interface Watch {
  exchange: Exchange;
  principal: Principal;
  ended: (reason: Error) => void;
}

/** Decides who an HTTP request comes from, and whether they may make it now. */
export class Authenticator {
  private readonly keys: ApiKeyVerifier;
  private tokens: Promise<TokenVerifier> | undefined;
  private ownTokens: Promise<AccessTokens> | undefined;
  private readonly guesses: LocalLimiter;
  private readonly audited: LocalLimiter;
  private readonly watches = new Set<Watch>();
  /** Who everyone is when authentication is off. */
  private readonly everyone: Principal | undefined;

  constructor(
    private readonly services: Services,
    private readonly peers: Peers,
    private readonly options: { noAuth?: boolean; limits: HttpLimits; signedIn: (exchange: Exchange) => void },
  ) {
    const { clock, settings, background } = services;
    this.keys = new ApiKeyVerifier(services);
    this.guesses = new LocalLimiter(clock, options.limits.failedSignInsPerMinute);
    this.audited = new LocalLimiter(clock, AUDITED_REFUSALS_PER_MINUTE);
    this.everyone = options.noAuth
      ? { caller: localCaller(settings), requestsPerMinute: settings.httpRequestsPerMinute, recheck: async () => {} }
      : undefined;
    background.every("checking open requests", WATCH_INTERVAL_MS, () =>
      Promise.all([...this.watches].map((watch) => this.recheck(watch))),
    );
  }

  /** Rejects with the failure to answer with: 401, 403, 429 or 503. */
  authenticate(exchange: Exchange): Promise<Principal> {
    return this.admit(exchange, this.everyone ?? this.verify(exchange));
  }

  /** As `authenticate`, where only an API key will do. */
  authenticateKey(exchange: Exchange, secret: string): Promise<Principal> {
    return this.admit(exchange, this.keys.verify(secret));
  }

  /** For after a body has been read: a key may be revoked while a slow one arrives. */
  async confirm(exchange: Exchange, principal: Principal): Promise<void> {
    try {
      await principal.recheck();
    } catch (error) {
      throw error instanceof SignInRefused ? await this.refuse(exchange, error) : error;
    }
  }

  /** Calls `ended` within a second of the credential's revocation or expiry, until the returned function is called. */
  watch(exchange: Exchange, principal: Principal, ended: Watch["ended"]): () => void {
    const watch = { exchange, principal, ended };
    this.watches.add(watch);
    return () => this.watches.delete(watch);
  }

  /** Audits a refusal at the edge. Only the first of each kind in a minute are kept, so that a flood cannot fill the disk. */
  async record({ requestId }: Exchange, cause: Error, actor = ANONYMOUS): Promise<Error> {
    const error = describeError(this.services, cause, requestId);
    if (this.audited.take(`${actor} ${error.code}`).allowed) {
      this.services.log.info({ requestId, actor, code: error.code }, "a request was refused");
      await audit(this.services, { requestId, actor, action: "http.request", error });
    }
    return cause;
  }

  private async admit(exchange: Exchange, verified: Principal | Promise<Principal>): Promise<Principal> {
    let principal: Principal;
    try {
      principal = await verified;
    } catch (error) {
      throw error instanceof SignInRefused ? await this.refuse(exchange, error) : error;
    }
    if (principal.requestsPerMinute > 0) await this.limit(exchange, principal);
    this.options.signedIn(exchange);
    return principal;
  }

  private async verify(exchange: Exchange): Promise<Principal> {
    const credential = bearerOf(exchange);
    if (!credential) {
      throw new SignInRefused(
        failure("missing_api_key", "The request has no Authorization: Bearer header."),
        ANONYMOUS,
      );
    }
    const { oauth, signIn } = this.services.settings;
    if (signIn && credential.startsWith(ACCESS_TOKEN_PREFIX)) {
      this.ownTokens ??= import("../sign-in/access-tokens.js").then(
        ({ AccessTokens }) => new AccessTokens(this.services),
      );
      return (await this.ownTokens).verify(credential, this.peers.resourceOf(exchange));
    }
    if (!oauth || credential.startsWith(KEY_PREFIX)) return this.keys.verify(credential);
    this.tokens ??= import("./oauth.js").then(({ TokenVerifier }) => new TokenVerifier(this.services, oauth));
    return (await this.tokens).verify(credential);
  }

  /**
   * Behind a tunnel everyone has one address. So the credential is checked first, and only a wrong guess
   * is limited: a client with no token or a stale one needs its 401 in order to get a new one.
   */
  private refuse(exchange: Exchange, { failure: reason, owner }: SignInRefused): Promise<Error> {
    const allowance = owner ? undefined : this.guesses.take(this.peers.addressOf(exchange));
    if (allowance && !allowance.allowed) {
      const message = `This address has had ${allowance.limit} failed sign-ins in a minute. A valid key still works.`;
      return this.record(exchange, tooManyRequests(this.services, exchange, allowance, message));
    }
    this.challenge(exchange, reason);
    return this.record(exchange, reason, owner);
  }

  private challenge(exchange: Exchange, reason: Error): void {
    if (exchange.response.headersSent) return;
    const header = challenge(failureCodeOf(reason) ?? "", this.services.settings, this.peers.baseUrlOf(exchange));
    exchange.response.setHeader("WWW-Authenticate", header);
  }

  private async limit(exchange: Exchange, { caller, requestsPerMinute }: Principal): Promise<void> {
    const allowance = await this.services.limiter.take(`http:${caller.id}`, requestsPerMinute);
    if (allowance.allowed) return showAllowance(exchange, allowance);
    const message = `This client has used its ${requestsPerMinute} HTTP requests for the minute.`;
    throw await this.record(exchange, tooManyRequests(this.services, exchange, allowance, message), caller.id);
  }

  private async recheck(watch: Watch): Promise<void> {
    try {
      await watch.principal.recheck();
    } catch (error) {
      // A store that is away says nothing about the key.
      if (!(error instanceof SignInRefused) || !this.watches.delete(watch)) return;
      this.challenge(watch.exchange, error.failure);
      watch.ended(error.failure);
      await this.record(watch.exchange, error.failure, error.owner);
    }
  }
}

function bearerOf({ request }: Exchange): string | undefined {
  const header = request.headers.authorization ?? "";
  return /^bearer /i.test(header) ? header.slice("bearer ".length).trim() : undefined;
}
