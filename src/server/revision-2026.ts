import { isRecord } from "../utils/json.js";
import type { Signer } from "./auth/signer.js";
import { complete } from "./completion.js";
import { askBySuspending, supportsForms } from "./elicitation.js";
import { CAPABILITIES, type Dispatcher, type RequestContext } from "./mcp.js";
import { metaOf, notification, type RpcRequest } from "./messages.js";
import { CallSuspended, INVALID_PARAMS, ProtocolError, RESOURCE_NOT_FOUND } from "./protocol-error.js";
import { REVISIONS_2026 } from "./revisions.js";
import { MAX_SUBSCRIPTIONS, Subscriptions } from "./subscriptions.js";

export const CAPABILITIES_META_KEY = "io.modelcontextprotocol/clientCapabilities";
const SERVER_INFO_META_KEY = "io.modelcontextprotocol/serverInfo";
const SUBSCRIPTION_META_KEY = "io.modelcontextprotocol/subscriptionId";
/** What a key may see differs from key to key, and the inbox from second to second. */
const NOT_CACHED = { ttlMs: 0, cacheScope: "private" };
/** ChatGPT looks for the first form. */
const EVENTS_CAPABILITIES = { events: {}, extensions: { "io.modelcontextprotocol/events": {} } };

/** What a transport gives to a request that stays open and sends notifications. */
export interface Stream {
  send(message: object): void;
  /**
   * Runs `begin`, and resolves when the client or the server goes, or `begin` calls `end`.
   * Rejects with a `ProtocolError` if the caller loses its access.
   */
  hold(begin: (end: () => void) => void | Promise<void>): Promise<void>;
}

/**
 * Answers the requests of 2026-07-28, on stdio and over HTTP. The SDK's server is not used, since it would be built
 * anew for every request, and loading it would slow the start.
 */
export class Revision2026 {
  private readonly meta: object;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly signer: Signer,
  ) {
    this.meta = { [SERVER_INFO_META_KEY]: dispatcher.info };
  }

  /** Whether the request goes to `stream` and not to `answer`. */
  isStream({ method }: RpcRequest): boolean {
    return method === "subscriptions/listen";
  }

  /** Rejects with a `ProtocolError`. */
  async answer(request: RpcRequest, context: RequestContext): Promise<object> {
    try {
      return { ...(await this.resultOf(request, context)), resultType: "complete", _meta: this.meta };
    } catch (error) {
      if (error instanceof CallSuspended) return { ...error.result, _meta: this.meta };
      if (!(error instanceof ProtocolError) || error.code !== RESOURCE_NOT_FOUND) throw error;
      throw new ProtocolError(INVALID_PARAMS, error.message, { ...error.data, uri: request.params?.uri });
    }
  }

  /** Resolves to the request's result once its stream has ended. */
  async stream(request: RpcRequest, context: RequestContext, stream: Stream): Promise<object> {
    await this.listen(request, context, stream);
    return { resultType: "complete", _meta: { [SUBSCRIPTION_META_KEY]: request.id, ...this.meta } };
  }

  private async resultOf(request: RpcRequest, context: RequestContext): Promise<object> {
    const { method, params } = request;
    const { dispatcher } = this;
    if (method === "server/discover") {
      const capabilities = { ...CAPABILITIES, ...EVENTS_CAPABILITIES };
      return { supportedVersions: REVISIONS_2026, capabilities, instructions: dispatcher.instructions, ...NOT_CACHED };
    }
    if (method === "completion/complete") return complete(dispatcher, params, context);
    const ask = askBySuspending(this.signer, context.caller.id, params);
    if (supportsForms(metaOf(request)?.[CAPABILITIES_META_KEY])) context.confirm = ask;
    const result = await (method.startsWith("events/")
      ? (await import("./mcp-events.js")).answerEvents(dispatcher, method, params, context)
      : dispatcher.handle(method, params, context));
    return method.endsWith("/list") || method === "resources/read" ? { ...result, ...NOT_CACHED } : result;
  }

  private async listen({ id, params }: RpcRequest, context: RequestContext, stream: Stream): Promise<void> {
    const uris: unknown = isRecord(params?.notifications)
      ? (params.notifications.resourceSubscriptions ?? [])
      : undefined;
    if (!Array.isArray(uris) || uris.length > MAX_SUBSCRIPTIONS) {
      const message = `notifications is required, and its resourceSubscriptions may list up to ${MAX_SUBSCRIPTIONS} URIs.`;
      throw new ProtocolError(INVALID_PARAMS, message);
    }
    const _meta = { [SUBSCRIPTION_META_KEY]: id };
    const update = (uri: string): void => stream.send(notification("notifications/resources/updated", { uri, _meta }));
    // The acknowledgement must come first.
    let early: Set<string> | undefined = new Set();
    const subscriptions = new Subscriptions(this.dispatcher, (uri) => (early ? early.add(uri) : update(uri)));
    try {
      await stream.hold(async (end) => {
        const honoured = await subscriptions.addAllowed(uris, context);
        const notifications = honoured.length > 0 ? { resourceSubscriptions: honoured } : {};
        stream.send(notification("notifications/subscriptions/acknowledged", { notifications, _meta }));
        early?.forEach(update);
        early = undefined;
        if (honoured.length === 0) end();
      });
    } finally {
      subscriptions.clear();
    }
  }
}
