import { expect, test } from "vitest";
import * as z from "zod";
import { portableSchema } from "../../src/utils/json-schema.js";

test("a schema shows what the caller writes, and no more", () => {
  const list = z.preprocess((value) => value, z.array(z.string().max(20)).max(3));
  const schema = z.strictObject({
    buttons: list.describe("Titles"),
    extra: list.optional(),
    inner: z.preprocess((value) => value, z.string().optional()),
    limit: z.int().positive().default(20),
    url: z.url().nullish(),
    kind: z.union([z.literal("a"), z.literal("b")]).transform((kind) => kind.length),
    data: z.record(z.string(), z.unknown()).optional(),
  });
  const titles = { type: "array", maxItems: 3, items: { type: "string", maxLength: 20 } };
  expect(portableSchema(schema)).toEqual({
    type: "object",
    required: ["buttons", "kind"],
    properties: {
      buttons: { ...titles, description: "Titles" },
      extra: titles,
      inner: { type: "string" },
      limit: { type: "integer", minimum: 1, default: 20 },
      url: { type: "string" },
      kind: { type: "string", enum: ["a", "b"] },
      data: { type: "object", properties: {} },
    },
  });
});

test.each([
  z.string(),
  z.object({ a: z.union([z.string(), z.number()]) }),
  z.object({ a: z.unknown() }),
  z.object({ a: z.array(z.any()) }),
  z.object({ a: z.tuple([z.string()]) }),
])("schema %# cannot be made portable", (schema) => expect(() => portableSchema(schema)).toThrow("not portable"));
