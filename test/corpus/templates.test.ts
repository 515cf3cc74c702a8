import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { composeTemplate, templateInput } from "../../src/messaging/templates/compose.js";
import { fillTemplate } from "../../src/messaging/templates/fill.js";
import { slotsOf } from "../../src/messaging/templates/slots.js";

const corpus = process.env.WHATSAPP_MCP_CORPUS;
const folder = join(corpus ?? "", "pywa-templates");
const definitions = (corpus ? readdirSync(folder) : [])
  .filter((file) => file.endsWith(".json"))
  .flatMap((file) => Object.keys(JSON.parse(readFileSync(join(folder, file), "utf8"))).map((name) => ({ file, name })));
const load = ({ file, name }) => JSON.parse(readFileSync(join(folder, file), "utf8"))[name];

const BY_KIND = { media: "42", latitude: "1.5", longitude: "2.5", time: "2030-01-01T00:00:00Z", products: "All: p1" };
const text = (value) => ({ type: "text", text: value });
const texts = (part, prefix) =>
  (part.text?.match(/\{\{\d+\}\}/g) ?? []).map((_, index) => text(`<${prefix}${index + 1}>`));

function headerParameters(part, prefix) {
  const slot = (name) => `<${prefix}header.${name}>`;
  const values = {
    IMAGE: { id: "42" },
    DOCUMENT: { id: "42" },
    LOCATION: { latitude: "1.5", longitude: "2.5", name: slot("name"), address: slot("address") },
    PRODUCT: { product_retailer_id: slot("product"), catalog_id: slot("catalog") },
  };
  const type = part.format.toLowerCase();
  return type === "text" ? texts(part, `${prefix}header.`) : [{ type, [type]: values[part.format] }];
}

function buttonComponents(button, index, prefix) {
  const value = `<${prefix}button.${index}>`;
  const sent = (sub_type, parameter?) => [
    { type: "button", sub_type, index: String(index), parameters: parameter && [parameter] },
  ];
  const sections = [{ title: "All", product_items: [{ product_retailer_id: "p1" }] }];
  if (button.type === "OTP") return sent("url", text("<code>"));
  if (button.url?.endsWith("{{1}}")) return sent("url", text(value));
  if (button.type === "COPY_CODE") return sent("copy_code", { type: "coupon_code", coupon_code: value });
  if (button.type === "MPM")
    return sent("mpm", { type: "action", action: { thumbnail_product_retailer_id: "p1", sections } });
  return button.type === "CATALOG" ? sent("catalog") : [];
}

function expectedComponents(parts, prefix = "") {
  return parts.flatMap((part) => {
    const type = part.type.toLowerCase();
    if (type === "buttons") return part.buttons.flatMap((button, index) => buttonComponents(button, index, prefix));
    if (type === "carousel") {
      return {
        type,
        cards: part.cards.map((card, index) => ({
          card_index: index,
          components: expectedComponents(card.components, `card.${index}.`),
        })),
      };
    }
    if (type === "limited_time_offer")
      return { type, parameters: [{ type, [type]: { expiration_time_ms: 1_893_456_000_000 } }] };
    if (type === "body" && !part.text) return { type, parameters: [text("<code>")] };
    const parameters = type === "header" ? headerParameters(part, prefix) : texts(part, prefix);
    return parameters.length > 0 ? { type, parameters } : [];
  });
}

describe.skipIf(!corpus)("pywa's template definitions", () => {
  test("all are there", () => expect(definitions).toHaveLength(13));

  test.each(definitions)("$name is filled from its own slots", (entry) => {
    const definition = load(entry);
    const required = slotsOf(definition).filter((slot) => slot.required);
    const draft = fillTemplate(
      definition,
      required.map(({ name, kind }) => ({ name, value: BY_KIND[kind] ?? `<${name}>` })),
    );
    const components = expectedComponents(definition.components);
    expect(draft.content).toEqual({
      type: "template",
      template: { name: definition.name, language: { code: definition.language }, components },
    });
    expect(draft.preview).toContain(draft.text);
    expect(draft.preview).not.toMatch(/\{\{|undefined|<code>/);
  });

  test.each(definitions)("$name passes the rules for creation unchanged", async (entry) => {
    const definition = load(entry);
    const input = templateInput.parse({
      ...definition,
      ttlSeconds: definition.message_send_ttl_seconds,
      componentsJson: JSON.stringify(definition.components),
    });
    expect(await composeTemplate(input, () => Promise.reject(new Error("nothing to upload")))).toEqual(definition);
  });
});
