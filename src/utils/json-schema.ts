import * as z from "zod";

/** The part of JSON Schema that every major MCP client accepts. */
export type JsonSchema = {
  type: "object" | "array" | "string" | "number" | "integer" | "boolean";
  description?: string;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  items?: JsonSchema;
  enum?: (string | number | boolean)[];
  default?: unknown;
  format?: string;
  pattern?: string;
  minimum?: number;
  maximum?: number;
  minLength?: number;
  maxLength?: number;
  minItems?: number;
  maxItems?: number;
};

type Generated = z.core.JSONSchema.JSONSchema;

const TYPES = ["object", "array", "string", "number", "integer", "boolean"] as const;
const BOUNDS = ["minimum", "maximum", "minLength", "maxLength", "minItems", "maxItems"] as const;

/** The schema of what a caller writes, small and portable. Throws where it would need a union or a reference. */
export function portableSchema(schema: z.ZodType): JsonSchema {
  const root = portable(z.toJSONSchema(schema, { io: "input", cycles: "throw", reused: "inline" }), "the root");
  if (root.type !== "object") throw new Error("The schema is not portable: the root must be an object");
  return root;
}

function portable(generated: unknown, path: string): JsonSchema {
  const node = withoutUnion(typeof generated === "object" ? { ...generated } : {});
  const type = TYPES.find((known) => known === node.type);
  if (!type || node.$ref || node.allOf || node.prefixItems) {
    throw new Error(`The schema is not portable: ${path} must have exactly one plain type`);
  }
  const result: JsonSchema = { type };
  if (node.description) result.description = node.description;
  const choices = node.const === undefined ? node.enum : [node.const];
  if (choices) result.enum = choices.filter((choice) => choice !== null);
  if (node.default !== undefined) result.default = node.default;
  // Some clients refuse a whole tool list over any other format.
  if (node.format === "date-time") result.format = node.format;
  if (node.pattern && !node.format) result.pattern = node.pattern;

  const step = type === "integer" ? 1 : 0;
  if (typeof node.exclusiveMinimum === "number") node.minimum = node.exclusiveMinimum + step;
  if (typeof node.exclusiveMaximum === "number") node.maximum = node.exclusiveMaximum - step;
  for (const bound of BOUNDS) {
    const value = node[bound];
    if (value !== undefined && Math.abs(value) < Number.MAX_SAFE_INTEGER) result[bound] = value;
  }

  if (type === "array") result.items = portable(node.items, `an item of ${path}`);
  if (type === "object") {
    const fields = Object.entries(node.properties ?? {});
    result.properties = Object.fromEntries(fields.map(([name, field]) => [name, portable(field, `"${name}"`)]));
    if (node.required?.length) result.required = node.required;
  }
  return result;
}

/** Unions that one type can express: something or null, and constants of one type. */
function withoutUnion(node: Generated): Generated {
  const types: unknown[] = [node.type].flat().filter((type) => type !== "null");
  if (Array.isArray(node.type) && types.length === 1) return { ...node, type: types[0] as Generated["type"] };
  const { anyOf, oneOf, ...rest } = node;
  const options = (anyOf ?? oneOf)?.filter((option) => option.type !== "null");
  const first = options?.[0];
  if (!options || !first) return node;
  if (options.length === 1) return withoutUnion({ ...first, ...rest });
  if (!options.every((option) => option.type === first.type && option.const !== undefined)) return {};
  return { ...rest, type: first.type, enum: options.map((option) => option.const ?? null) };
}
