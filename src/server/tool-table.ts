import { isConfined } from "../access/confinement.js";
import { type Caller, hasScope } from "../context/call.js";
import { isConfinable } from "../tools/confinement.js";
import { KINDS, type Tool } from "../tools/tool.js";
import { findSwitchedOff } from "../tools/toolsets.js";
import { failure } from "../utils/errors/failures.js";
import { type JsonSchema, portableSchema } from "../utils/json-schema.js";
import { nearMiss } from "../utils/near-miss.js";
import type { Toolset } from "../utils/settings.js";
import { shorten } from "../utils/text.js";
import { type ArgumentReader, argumentReader } from "./arguments.js";
import { isLenient } from "./lenient-tools.js";

export interface ToolDefinition {
  name: string;
  title: string;
  description: string;
  inputSchema: JsonSchema;
  annotations: Record<"readOnlyHint" | "destructiveHint" | "idempotentHint" | "openWorldHint", boolean>;
}

interface Entry {
  tool: Tool;
  definition?: ToolDefinition;
  readArguments?: ArgumentReader;
  lenient?: boolean;
}

export function scopeOf(tool: Tool): NonNullable<Tool["scope"]> {
  return tool.scope ?? KINDS[tool.kind].scope;
}

export function definitionOf({ name, title, description, kind, input }: Tool): ToolDefinition {
  const { readOnly, destructive, idempotent, openWorld } = KINDS[kind];
  return {
    name,
    title,
    description,
    inputSchema: portableSchema(input),
    annotations: {
      readOnlyHint: readOnly,
      destructiveHint: destructive,
      idempotentHint: idempotent,
      openWorldHint: openWorld,
    },
  };
}

function isOffered(caller: Caller, tool: Tool): boolean {
  return !isConfined(caller) || isConfinable(tool.name);
}

function mayCall(caller: Caller, tool: Tool): boolean {
  const scope = scopeOf(tool);
  if (!isOffered(caller, tool)) return false;
  const hasBroadScopes = scope === "any" || (hasScope(caller, scope) && (!tool.alsoReads || hasScope(caller, "read")));
  return hasBroadScopes || caller.scopes.includes(`tools:${tool.name}`);
}

/** The tools on offer. Each one's schema and argument reader is built once, when first needed. */
export class ToolTable {
  private readonly entries: Map<string, Entry>;

  constructor(
    tools: readonly Tool[],
    private readonly readOnly: boolean,
  ) {
    const offered = tools.filter((tool) => this.suitsMode(tool));
    this.entries = new Map(offered.map((tool) => [tool.name, { tool }]));
  }

  has(name: string): boolean {
    return this.entries.has(name);
  }

  list(caller: Caller): ToolDefinition[] {
    return [...this.entries.values()]
      .filter(({ tool }) => mayCall(caller, tool))
      .map((entry) => this.definition(entry));
  }

  /** The tool, if one of this name is offered to the caller. Throws if the caller lacks its scope. */
  find(name: string, caller: Caller): { tool: Tool; readArguments: ArgumentReader; strict: boolean } | undefined {
    const entry = this.entries.get(name);
    if (!entry || !isOffered(caller, entry.tool)) return undefined;
    const { tool } = entry;
    if (!mayCall(caller, tool)) {
      const needed = `${scopeOf(tool)}${tool.alsoReads ? " with read," : ""}`;
      throw failure("forbidden", `${name} needs the scope ${needed} or tools:${name}, which this client lacks.`);
    }
    entry.readArguments ??= argumentReader(tool.input, this.definition(entry).inputSchema, !KINDS[tool.kind].readOnly);
    entry.lenient ??= isLenient(name);
    return { tool, readArguments: entry.readArguments, strict: caller.strictArguments === true || !entry.lenient };
  }

  /** The failure for a name that `find` does not know, while these toolsets are on. */
  async unknown(name: string, caller: Caller, toolsets: readonly Toolset[]): Promise<Error> {
    const shown = shorten(name, 64);
    const message = `Unknown tool ${JSON.stringify(shown)}. ${await this.hintFor(shown, caller, toolsets)}`;
    return failure("unknown_tool", message, { details: { issues: [{ path: "name", message }] } });
  }

  private definition(entry: Entry): ToolDefinition {
    entry.definition ??= definitionOf(entry.tool);
    return entry.definition;
  }

  private suitsMode(tool: Tool): boolean {
    return !this.readOnly || KINDS[tool.kind].readOnly;
  }

  private async hintFor(name: string, caller: Caller, toolsets: readonly Toolset[]): Promise<string> {
    const off = await findSwitchedOff(name, toolsets);
    // Only where switching it on would bring the tool to this caller.
    if (off && this.suitsMode(off.tool) && isOffered(caller, off.tool)) {
      const setting = `WHATSAPP_MCP_TOOLSETS=${[...toolsets, off.toolset].join(",")}`;
      return `Its toolset, ${off.toolset}, is off. The operator can switch it on by restarting with ${setting}.`;
    }
    const meant = nearMiss(
      name,
      this.list(caller).map((tool) => tool.name),
    );
    return meant ? `Did you mean ${meant}?` : "It does not exist, or the operator has not switched it on.";
  }
}
