import {
  CLIENT_CAPABILITIES_META_KEY,
  classifyInboundRequest,
  SERVER_INFO_META_KEY,
  SUBSCRIPTION_ID_META_KEY,
  UnsupportedProtocolVersionError,
} from "@modelcontextprotocol/server";
import { isRecord } from "../../../utils/json.js";
import { complete } from "../../completion.js";
import { supportsForms } from "../../elicitation.js";
import { CAPABILITIES, type Dispatcher, type RequestContext } from "../../mcp.js";
import {
  CallSuspended,
  INVALID_PARAMS,
  METHOD_NOT_FOUND,
  ProtocolError,
  RESOURCE_NOT_FOUND,
} from "../../protocol-error.js";
import { MAX_SUBSCRIPTIONS, Subscriptions } from "../../subscriptions.js";
import type { Edge } from "../router.js";
import type { Calls, Visit } from "./calls.js";
import {
  errorMessage,
  isRequest,
  metaOf,
  notification,
  type RpcMessage,
  type RpcRequest,
  resultMessage,
} from "./messages.js";
import { askBySuspending } from "./questions.js";
import { headerMismatch, standardHeaders } from "./standard-headers.js";

const REVISIONS = ["2026-07-28"];
/** What a key may see differs from key to key, and the inbox from second to second. */
const NOT_CACHED = { ttlMs: 0, cacheScope: "private" };

/**
 * Serves 2026-07-28, which has no sessions. The SDK judges the request's envelope; its server is not used,
 * since it would be built anew for every request.
 */
export class Era2026 {
  private readonly meta: object;

  constructor(
    private readonly edge: Edge,
    private readonly dispatcher: Dispatcher,
    private readonly calls: Calls,
  ) {
    this.meta = { [SERVER_INFO_META_KEY]: dispatcher.info };
  }

  /** Resolves to false, having done nothing, for a message that belongs to an earlier revision after all. */
  async post(visit: Visit, message: RpcMessage): Promise<boolean> {
    const { reply } = visit;
    const headers = standardHeaders(reply.exchange.request);
    const route = classifyInboundRequest({ httpMethod: "POST", ...headers, body: message });
    if (route.kind === "legacy" && message.method === "initialize") return false;
    const revision = route.kind === "modern" ? route.classification.revision : headers.protocolVersionHeader;

    if (route.kind === "reject") {
      reply.finish(errorMessage(message.id, route), route.httpStatus);
    } else if (!revision || !REVISIONS.includes(revision)) {
      const error = new UnsupportedProtocolVersionError({ supported: REVISIONS, requested: revision ?? "unknown" });
      reply.finish(errorMessage(message.id, error), 400);
    } else if (!isRequest(message)) {
      reply.accepted();
    } else {
      const mismatch = headerMismatch(headers, message);
      if (mismatch) reply.finish(errorMessage(message.id, mismatch), 400);
      else
        await (message.method === "subscriptions/listen" ? this.listen(visit, message) : this.answer(visit, message));
    }
    return true;
  }

  /** A client cancels by closing the connection. */
  private async answer(visit: Visit, request: RpcRequest): Promise<void> {
    const stop = new AbortController();
    const outcome = await this.calls.run(visit, request, { stop }, (context) => this.resultOf(request, context));
    if (!outcome.error) return visit.reply.finish(resultMessage(request.id, outcome.result));
    const { code, message, data } = outcome.error;
    const error =
      code === RESOURCE_NOT_FOUND
        ? { code: INVALID_PARAMS, message, data: { ...data, uri: request.params?.uri } }
        : outcome.error;
    visit.reply.finish(errorMessage(request.id, error), code === METHOD_NOT_FOUND ? 404 : 200);
  }

  private async resultOf(request: RpcRequest, context: RequestContext): Promise<object> {
    const { method, params } = request;
    const { dispatcher } = this;
    const done = { resultType: "complete", _meta: this.meta };
    if (method === "server/discover") {
      const capabilities = { ...CAPABILITIES, completions: {} };
      return {
        supportedVersions: REVISIONS,
        capabilities,
        instructions: dispatcher.instructions,
        ...NOT_CACHED,
        ...done,
      };
    }
    if (method === "completion/complete") return { ...(await complete(dispatcher, params, context)), ...done };
    const ask = askBySuspending(this.edge, context.caller.id, request);
    if (supportsForms(metaOf(request)?.[CLIENT_CAPABILITIES_META_KEY])) context.confirm = ask;
    try {
      const result = await dispatcher.handle(method, params, context);
      return {
        ...result,
        ...(method.endsWith("/list") || method === "resources/read" ? NOT_CACHED : undefined),
        ...done,
      };
    } catch (error) {
      if (error instanceof CallSuspended) return { ...error.result, _meta: this.meta };
      throw error;
    }
  }

  private async listen(visit: Visit, { id, params }: RpcRequest): Promise<void> {
    const { reply, principal } = visit;
    const uris: unknown = isRecord(params?.notifications)
      ? (params.notifications.resourceSubscriptions ?? [])
      : undefined;
    if (!Array.isArray(uris) || uris.length > MAX_SUBSCRIPTIONS) {
      const message = `notifications is required, and its resourceSubscriptions may list up to ${MAX_SUBSCRIPTIONS} URIs.`;
      return reply.finish(errorMessage(id, { code: INVALID_PARAMS, message }));
    }
    const _meta = { [SUBSCRIPTION_ID_META_KEY]: id };
    const update = (uri: string): void => reply.send(notification("notifications/resources/updated", { uri, _meta }));
    // The acknowledgement must come first.
    let early: Set<string> | undefined = new Set();
    const subscriptions = new Subscriptions(this.dispatcher, (uri) => (early ? early.add(uri) : update(uri)));
    try {
      const lostAccess = await this.calls.stream(visit, async (end) => {
        const context = { caller: principal.caller, requestId: reply.exchange.requestId };
        const honoured = await subscriptions.addAllowed(uris, context);
        const notifications = honoured.length > 0 ? { resourceSubscriptions: honoured } : {};
        reply.send(notification("notifications/subscriptions/acknowledged", { notifications, _meta }));
        early?.forEach(update);
        early = undefined;
        if (honoured.length === 0) end();
      });
      if (lostAccess) throw this.calls.asProtocolError(reply, lostAccess);
      reply.finish(resultMessage(id, { resultType: "complete", _meta: { ..._meta, ...this.meta } }));
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      reply.finish(errorMessage(id, error));
    } finally {
      subscriptions.clear();
    }
  }
}
