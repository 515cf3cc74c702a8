import type * as z from "zod";
import type { Call } from "../context/call.js";
import { type KeyedArguments, runKeyed } from "../send/keyed-calls.js";

/** A tool's kind decides its hints, the scope it needs, and whether read-only mode keeps it. */
export const KINDS = {
  /** Reads our own store. */
  read: { scope: "read", readOnly: true, destructive: false, idempotent: true, openWorld: false },
  /** Reads from Meta. */
  lookup: { scope: "read", readOnly: true, destructive: false, idempotent: true, openWorld: true },
  /** Reaches a person, which cannot be taken back. */
  send: { scope: "send", readOnly: false, destructive: true, idempotent: false, openWorld: true },
  /** Goes with sending, and is harmless to repeat. */
  act: { scope: "send", readOnly: false, destructive: false, idempotent: true, openWorld: true },
  /** Takes something in our own store for the caller alone. */
  hold: { scope: "send", readOnly: false, destructive: false, idempotent: false, openWorld: false },
  /** Changes our own store, and is harmless to repeat. */
  note: { scope: "send", readOnly: false, destructive: false, idempotent: true, openWorld: false },
  /** Adds something to the account. */
  create: { scope: "admin", readOnly: false, destructive: false, idempotent: false, openWorld: true },
  /** Replaces or removes something in the account. */
  change: { scope: "admin", readOnly: false, destructive: true, idempotent: true, openWorld: true },
} as const;

export interface Tool<Arguments = unknown> {
  name: string;
  title: string;
  /** Says when to use it, and when to use another. Every word costs tokens in every conversation. */
  description: string;
  kind: keyof typeof KINDS;
  /** In place of the kind's scope. `any` is open to every caller. */
  scope?: "any" | "read" | "send" | "admin";
  /** It shows what customers wrote, so it needs `read` besides its own scope. */
  alsoReads?: true;
  input: z.ZodType<Arguments>;
  run(args: Arguments, call: Call): Promise<object>;
}

export function defineTool<Arguments>(tool: Tool<Arguments>): Tool {
  if (tool.kind !== "send") return tool;
  return {
    ...tool,
    run: (args: Arguments, call) => runKeyed(call, tool.name, args as KeyedArguments, (keyed) => tool.run(args, keyed)),
  };
}

export type ContentBlock =
  | { type: "text"; text: string }
  | { type: "image" | "audio"; data: string; mimeType: string }
  | { type: "resource_link"; uri: string; name: string; mimeType?: string; size?: number };

/** A result that has MCP content, such as an image, besides its data. */
export class WithContent {
  constructor(
    readonly data: object,
    readonly content: ContentBlock[],
    /** `structured: false` leaves `structuredContent` out, since some clients then drop all other content. */
    readonly options: { structured?: boolean } = {},
  ) {}
}
