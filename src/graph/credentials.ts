import { createHmac } from "node:crypto";
import type { Redactor } from "../utils/redaction.js";
import type { Secret } from "../utils/settings.js";
import { checkToken } from "./request-safety.js";

export interface Credential {
  token: string;
  /** `appsecret_proof`, when there is an app secret. */
  proof: string | undefined;
}

/** The token to send, checked and with its proof. Both are worked out again only when a secret changes. */
export class Credentials {
  readonly #accessToken: Secret;
  readonly #appSecret: Secret | undefined;
  readonly #redactor: Redactor;
  #cached: (Credential & { appSecret: string | undefined }) | undefined;

  constructor(accessToken: Secret, appSecret: Secret | undefined, redactor: Redactor) {
    this.#accessToken = accessToken;
    this.#appSecret = appSecret;
    this.#redactor = redactor;
  }

  current(token: string = this.#accessToken.current()): Credential {
    const appSecret = this.#appSecret?.current();
    if (this.#cached?.token === token && this.#cached.appSecret === appSecret) return this.#cached;
    checkToken(token);
    const proof = appSecret ? createHmac("sha256", appSecret).update(token).digest("hex") : undefined;
    for (const secret of [token, appSecret, proof]) if (secret) this.#redactor.remember(secret);
    this.#cached = { token, proof, appSecret };
    return this.#cached;
  }

  /** Reads the token again. It is compared here because a concurrent request may have been the one to reload it. */
  replaced(rejected: Credential): boolean {
    this.#accessToken.reload();
    return this.#accessToken.current() !== rejected.token;
  }
}
