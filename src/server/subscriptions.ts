import type { Dispatcher, RequestContext } from "./mcp.js";
import { INVALID_REQUEST, ProtocolError } from "./protocol-error.js";

const MAX_SUBSCRIPTIONS = 100;

/** The resources that one client is watching. */
export class Subscriptions {
  private readonly stops = new Map<unknown, Promise<() => void>>();

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly notify: (uri: string) => void,
  ) {}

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
