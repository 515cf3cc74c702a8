import { audit } from "../access/audit.js";
import type { Call, Caller } from "../context/call.js";
import { describeError } from "../context/describe-error.js";
import type { Services } from "../context/services.js";
import { checkConfinedArguments } from "../tools/confinement.js";
import { type ContentBlock, WithContent } from "../tools/tool.js";
import { loadTools } from "../tools/toolsets.js";
import { SECOND, secondsUntil } from "../utils/clock.js";
import type { ErrorBody } from "../utils/errors/envelope.js";
import { failure, invalidArgument } from "../utils/errors/failures.js";
import { newId } from "../utils/ids.js";
import { packageInfo } from "../utils/package-info.js";
import { instructionsFor } from "./instructions.js";
import { getPrompt, listPrompts } from "./prompts.js";
import {
  asAnyProtocolError,
  asProtocolError,
  CallSuspended,
  METHOD_NOT_FOUND,
  ProtocolError,
} from "./protocol-error.js";
import { listResources, listResourceTemplates, readResource, watchResource } from "./resources.js";
import { blockFor } from "./revisions.js";
import { type ToolDefinition, ToolTable } from "./tool-table.js";
import { withIgnoredNote } from "./unknown-fields.js";

/** What a transport knows about a request. */
export interface RequestContext extends Omit<Call, "services" | "requestId"> {
  requestId?: string;
  /** The revision of MCP that the client speaks. Absent, the newest. */
  revision?: string;
  /** The connection's own, in place of the caller's and the server's. */
  errorStyle?: Caller["errorStyle"];
}

export type ToolResult = {
  content: ContentBlock[];
  structuredContent?: Record<string, unknown>;
  isError?: true;
};

type Outcome<Value> = { value: Value; error?: undefined } | { error: ErrorBody };

export const CAPABILITIES = { tools: {}, resources: { subscribe: true }, prompts: {}, completions: {} } as const;

export async function createDispatcher(services: Services): Promise<Dispatcher> {
  const { toolsets, readOnly } = services.settings;
  return new Dispatcher(services, new ToolTable(await loadTools(toolsets), readOnly));
}

/** Every transport's calls pass through here: limit, scope, arguments, tool, error mapping, audit. It knows no SDK. */
export class Dispatcher {
  readonly info = packageInfo();
  readonly instructions: string;
  private readonly sandbox: true | undefined;
  private readonly underWay = new Set<Promise<unknown>>();
  /** When each caller's last refusal for calling too often was audited. */
  private readonly floods = new Map<string, number>();

  constructor(
    private readonly services: Services,
    private readonly tools: ToolTable,
  ) {
    this.instructions = instructionsFor(services.settings);
    this.sandbox = services.settings.sandbox || undefined;
  }

  /** Answers any MCP request that needs no session state. Rejects with a `ProtocolError` or `CallSuspended`. */
  async handle(method: string, params: Record<string, unknown> | undefined, context: RequestContext): Promise<object> {
    const { settings } = this.services;
    switch (method) {
      case "tools/call":
        return this.callTool(typeof params?.name === "string" ? params.name : "", params?.arguments, context);
      case "tools/list":
        return { tools: this.listTools(context.caller) };
      case "resources/list":
        return this.serve(method, context, async (call) => ({ resources: await listResources(call) }));
      case "resources/templates/list":
        return { resourceTemplates: listResourceTemplates(this.callFor(context)) };
      case "resources/read":
        return this.serve(method, context, async (call) => ({
          contents: [await readResource(text(params, "uri"), call)],
        }));
      case "prompts/list":
        return { prompts: listPrompts(settings) };
      case "prompts/get":
        return this.serve(method, context, async () => getPrompt(settings, text(params, "name"), params?.arguments));
      default:
        throw new ProtocolError(METHOD_NOT_FOUND, "Method not found");
    }
  }

  listTools(caller: Caller): ToolDefinition[] {
    return this.tools.list(caller);
  }

  async callTool(name: string, args: unknown, context: RequestContext): Promise<ToolResult> {
    const outcome = await this.runTool(name, args, context);
    if (!outcome.error) return outcome.value;
    const style = context.errorStyle ?? context.caller.errorStyle ?? this.services.settings.errorStyle;
    const protocolError = style === "protocol" && asProtocolError(outcome.error, this.sandbox);
    if (protocolError) throw protocolError;
    // No structuredContent: the 1.x client would check it against an output schema and hide the error.
    return {
      isError: true,
      content: [{ type: "text", text: JSON.stringify({ error: outcome.error, sandbox: this.sandbox }) }],
    };
  }

  /** A tool's result or its error's envelope, before either is put in MCP's terms. */
  async runTool(name: string, args: unknown, context: RequestContext): Promise<Outcome<ToolResult>> {
    const started = performance.now();
    // A made-up name must not reach the audit log or a metric's label.
    const known = this.tools.has(name) ? name : "unknown";
    const outcome = await this.attempt(known, context, async (call, audited) => {
      const found = this.tools.find(name, call.caller);
      if (!found) throw await this.tools.unknown(name, call.caller, this.services.settings.toolsets);
      const { tool, readArguments, strict } = found;
      const ignored: string[] = [];
      const given = readArguments(args, { strict, ignored });
      await checkConfinedArguments(call, given);
      const result = await tool.run(given, call);
      const { data, content, options } = result instanceof WithContent ? result : new WithContent(result, []);
      audited.subject = messageIdIn(data);
      const blocks = content.map((block) => blockFor(context.revision, block));
      return this.present(ignored.length > 0 ? withIgnoredNote(data, ignored) : data, blocks, options.structured);
    });
    const seconds = (performance.now() - started) / SECOND;
    this.services.signals.emit("call", { tool: known, seconds, error: outcome.error });
    return outcome;
  }

  /** Resolves to a function that ends the subscription. */
  watch(uri: unknown, context: RequestContext, changed: () => void): Promise<() => void> {
    return this.serve("resources/subscribe", context, (call) => watchResource(text({ uri }, "uri"), call, changed));
  }

  /** Resolves when no call is under way. */
  async idle(): Promise<void> {
    while (this.underWay.size > 0) await Promise.allSettled(this.underWay);
  }

  private callFor(context: RequestContext): Call {
    const { services } = this;
    const { caller, signal, progress, confirm, requestId = newId("req", services.clock.now()) } = context;
    return { services, caller, requestId, signal, progress, confirm, unfinishedWrites: [] };
  }

  /** Limits, runs and audits a request that is no tool call. Rejects with a `ProtocolError`. */
  async serve<Value>(action: string, context: RequestContext, work: (call: Call) => Promise<Value>): Promise<Value> {
    const outcome = await this.attempt(action, context, work);
    if (outcome.error) throw asAnyProtocolError(outcome.error, this.sandbox);
    return outcome.value;
  }

  private async attempt<Value>(
    action: string,
    context: RequestContext,
    work: (call: Call, audited: { subject?: string }) => Promise<Value>,
  ): Promise<Outcome<Value>> {
    const running = this.run(action, this.callFor(context), work);
    this.underWay.add(running);
    try {
      return await running;
    } finally {
      this.underWay.delete(running);
    }
  }

  private async run<Value>(
    action: string,
    call: Call,
    work: (call: Call, audited: { subject?: string }) => Promise<Value>,
  ): Promise<Outcome<Value>> {
    const { services, requestId } = call;
    const entry = { requestId, actor: call.caller.id, action, subject: undefined as string | undefined };
    try {
      if (call.caller.callsPerMinute > 0) await this.limit(call.caller);
      const value = await work(call, entry);
      await Promise.all([audit(services, entry), ...(call.unfinishedWrites ?? [])]);
      services.log.debug(entry, "call succeeded");
      return { value };
    } catch (cause) {
      if (cause instanceof CallSuspended) throw cause;
      const error = describeError(services, cause, requestId);
      if (error.scope === "client" && this.isFlooding(entry.actor)) return { error };
      entry.subject = messageIdIn(error.details);
      if (error.code === "internal_error") services.log.error({ ...entry, error: cause }, "call failed");
      else services.log.info({ ...entry, type: error.type, code: error.code, meta: error.meta }, "call failed");
      await Promise.all([audit(services, { ...entry, error }), ...(call.unfinishedWrites ?? [])]);
      return { error };
    }
  }

  private async limit({ id, callsPerMinute }: Caller): Promise<void> {
    const { allowed, resetAt } = await this.services.limiter.take(`calls:${id}`, callsPerMinute);
    if (allowed) return;
    throw failure("rate_limit_exceeded", `This client has used its ${callsPerMinute} calls for the minute.`, {
      scope: "client",
      retryAfterSeconds: secondsUntil(resetAt, this.services.clock.now()),
    });
  }

  /** A caller over its limit is audited once a second, so that it cannot fill the disk with refusals. */
  private isFlooding(callerId: string): boolean {
    const now = this.services.clock.now();
    if (now - (this.floods.get(callerId) ?? 0) < SECOND) return true;
    if (this.floods.size > 1000) this.floods.clear();
    this.floods.set(callerId, now);
    return false;
  }

  /** Complete as structured content and as text, since some clients show only one. */
  private present(data: object, blocks: ContentBlock[], structured = true): ToolResult {
    const json = this.services.redactor.known(JSON.stringify(this.sandbox ? { ...data, sandbox: true } : data));
    const content: ContentBlock[] = [{ type: "text", text: json }, ...blocks];
    return structured ? { content, structuredContent: JSON.parse(json) } : { content };
  }
}

/** A result's data, which its first block holds even where it has no `structuredContent`. */
export function dataOf({ content: [first], structuredContent }: ToolResult): object {
  return structuredContent ?? JSON.parse(first?.type === "text" ? first.text : "{}");
}

function text(params: Record<string, unknown> | undefined, field: string): string {
  const value = params?.[field];
  if (typeof value !== "string") throw invalidArgument(field, "must be a string");
  return value;
}

function messageIdIn(data: object | undefined): string | undefined {
  const id = (data as { id?: unknown } | undefined)?.id;
  return typeof id === "string" && id.startsWith("msg_") ? id : undefined;
}
