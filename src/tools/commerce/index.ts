import * as z from "zod";
import { catalogDraft, productCarouselDraft, productDraft, productListDraft } from "../../content/products.js";
import { getCommerceSettings, updateCommerceSettings } from "../../management/commerce-settings.js";
import { sendToPerson } from "../../send/person-only.js";
import { markdown, phoneNumberId, sendOptions, to } from "../fields.js";
import { defineTool, type Tool } from "../tool.js";

const catalogId = z
  .string()
  .regex(/^\d{1,32}$/)
  .describe("From Meta's Commerce Manager");
const productId = z.string().trim().min(1).max(100).describe("The product's retailer id (SKU)");
const body = z.string().describe("Up to 1024 characters");
const footer = z.string().optional().describe("Up to 60 characters");
const options = { markdown, ...sendOptions };
const section = z.object({
  title: z.string().optional().describe("Up to 24 characters; needed with several sections"),
  productIds: z.array(productId).min(1).max(30),
});

export const tools: Tool[] = [
  defineTool({
    name: "get_commerce_settings",
    title: "Get commerce settings",
    description: "Whether the business number shows its catalog and offers a cart.",
    kind: "lookup",
    input: z.object({ phoneNumberId }),
    run: (args, call) => getCommerceSettings(call, args),
  }),
  defineTool({
    name: "update_commerce_settings",
    title: "Update commerce settings",
    description: "Shows or hides the catalog, and switches the cart on or off. Orders arrive in get_messages.",
    kind: "change",
    input: z.object({ cartEnabled: z.boolean().optional(), catalogVisible: z.boolean().optional(), phoneNumberId }),
    run: (args, call) => updateCommerceSettings(call, args),
  }),
  defineTool({
    name: "send_product",
    title: "Send a product",
    description: "Sends one catalog product to someone who wrote in the last 24 hours.",
    kind: "send",
    input: z.object({ to, catalogId, productId, body: body.optional(), footer, ...options }),
    run: (args, call) => sendToPerson(call, args, productDraft(args)),
  }),
  defineTool({
    name: "send_product_list",
    title: "Send a list of products",
    description: "Sends up to 30 catalog products, in sections, to someone who wrote in the last 24 hours.",
    kind: "send",
    input: z.object({
      to,
      catalogId,
      header: z.string().describe("Up to 60 characters"),
      body,
      sections: z.array(section).min(1).max(10),
      footer,
      ...options,
    }),
    run: (args, call) => sendToPerson(call, args, productListDraft(args)),
  }),
  defineTool({
    name: "send_product_carousel",
    title: "Send a carousel of products",
    description: "Sends catalog products as cards to swipe through, to someone who wrote in the last 24 hours.",
    kind: "send",
    input: z.object({ to, catalogId, body, productIds: z.array(productId).min(2).max(10), ...options }),
    run: (args, call) => sendToPerson(call, args, productCarouselDraft(args)),
  }),
  defineTool({
    name: "send_catalog",
    title: "Send the catalog",
    description: "Sends a button that opens the whole catalog, to someone who wrote in the last 24 hours.",
    kind: "send",
    input: z.object({ to, body, thumbnailProductId: productId.optional(), footer, ...options }),
    run: (args, call) => sendToPerson(call, args, catalogDraft(args)),
  }),
];
