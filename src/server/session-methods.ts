import { complete } from "./completion.js";
import { CAPABILITIES, type Dispatcher, type RequestContext } from "./mcp.js";
import { INVALID_REQUEST, ProtocolError } from "./protocol-error.js";
import type { Subscriptions } from "./subscriptions.js";

/** A client may set a log level, but gets no messages: the log is the operator's, and covers every client. */
export const SESSION_CAPABILITIES = { ...CAPABILITIES, logging: {} } as const;

/** Answers a request of the 2025 revisions, on stdio or over HTTP. */
export async function answerRequest(
  dispatcher: Dispatcher,
  subscriptions: Subscriptions | undefined,
  { method, params }: { method: string; params?: Record<string, unknown> },
  context: RequestContext,
): Promise<object> {
  switch (method) {
    case "ping":
    case "logging/setLevel":
      return {};
    case "completion/complete":
      return complete(dispatcher, params, context);
    case "resources/subscribe":
      if (!subscriptions) throw new ProtocolError(INVALID_REQUEST, "Subscribing needs a session: initialize first.");
      await subscriptions.add(params?.uri, context);
      return {};
    case "resources/unsubscribe":
      subscriptions?.remove(params?.uri);
      return {};
    default:
      return dispatcher.handle(method, params, context);
  }
}
