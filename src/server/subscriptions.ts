import type { Dispatcher, RequestContext } from "./mcp.js";
import { INVALID_PARAMS, INVALID_REQUEST, ProtocolError, RESOURCE_NOT_FOUND } from "./protocol-error.js";

export const MAX_SUBSCRIPTIONS = 100;

/** The resources that one client is watching. */
export class Subscriptions {
  private readonly stops = new Map<unknown, Promise<() => void>>();

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly notify: (uri: string) => void,
  ) {}

  get size(): number {
    return this.stops.size;
  }

  /** Resolves to those of the resources that exist and that the caller may read. */
  async addAllowed(uris: readonly unknown[], context: RequestContext): Promise<unknown[]> {
    for (const uri of uris) {
      await this.add(uri, context).catch((error: ProtocolError) => {
        if (![RESOURCE_NOT_FOUND, INVALID_PARAMS, INVALID_REQUEST].includes(error.code)) throw error;
      });
    }
    return [...this.stops.keys()];
  }

  async add(uri: unknown, context: RequestContext): Promise<void> {
    if (!this.stops.has(uri)) {
      if (this.stops.size >= MAX_SUBSCRIPTIONS) {
        throw new ProtocolError(INVALID_REQUEST, `A client may watch ${MAX_SUBSCRIPTIONS} resources at most.`);
      }
      this.stops.set(
        uri,
        this.dispatcher.watch(uri, context, () => this.notify(String(uri))),
      );
    }
    try {
      await this.stops.get(uri);
    } catch (error) {
      this.stops.delete(uri);
      throw error;
    }
  }

  remove(uri: unknown): void {
    this.stops.get(uri)?.then(
      (stop) => stop(),
      () => {},
    );
    this.stops.delete(uri);
  }

  clear(): void {
    for (const uri of this.stops.keys()) this.remove(uri);
  }
}
