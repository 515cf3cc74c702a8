import { SANDBOX } from "./account.js";
import type { Meta } from "./meta.js";
import type { Person, TemplateButton, TemplateComponent, TemplateDefinition } from "./model.js";
import { personAt, readyCustomers, savePerson } from "./people.js";
import { storeTemplate } from "./template-store.js";

const body = (text: string, ...samples: string[]): TemplateComponent => ({
  type: "BODY",
  text,
  example: samples.length > 0 ? { body_text: [samples] } : undefined,
});
const buttons = (...all: TemplateButton[]): TemplateComponent => ({ type: "BUTTONS", buttons: all });
const quickReply = (text: string): TemplateButton => ({ type: "QUICK_REPLY", text });
const link = (text: string, base: string): TemplateButton => ({
  type: "URL",
  text,
  url: `${base}{{1}}`,
  example: [`${base}1042`],
});
const imageHeader: TemplateComponent = {
  type: "HEADER",
  format: "IMAGE",
  example: { header_handle: ["https://cdn.example/template-sample.jpg"] },
};
const card = {
  components: [imageHeader, buttons(quickReply("More like this"), link("View", "https://shop.example/p/"))],
};

const TEMPLATES: TemplateDefinition[] = [
  {
    name: "hello_world",
    components: [
      { type: "HEADER", format: "TEXT", text: "Hello World" },
      body("Welcome! This message shows that your number can send templates."),
      { type: "FOOTER", text: "Sandbox Shop" },
    ],
  },
  {
    name: "order_update",
    components: [body("Your order {{1}} is now {{2}}. Reply here with any questions.", "1042", "on its way")],
  },
  {
    name: "appointment_reminder",
    components: [
      {
        type: "BODY",
        text: "Hello {{customer_name}}, your appointment is on {{date}}. See you then.",
        example: {
          body_text_named_params: [
            { param_name: "customer_name", example: "Customer" },
            { param_name: "date", example: "Monday" },
          ],
        },
      },
    ],
  },
  { name: "follow_up", language: "en", components: [body("We have news about your request. Reply to continue.")] },
  { name: "receipt_photo", components: [imageHeader, body("Here is the receipt for order {{1}}. Thank you.", "1042")] },
  {
    name: "track_delivery",
    components: [
      body("Your order {{1}} has left our warehouse.", "1042"),
      buttons(link("Track", "https://shop.example/track/")),
    ],
  },
  {
    name: "confirm_booking",
    components: [
      body("Does your booking on {{1}} still suit you?", "Monday"),
      buttons(quickReply("Confirm"), quickReply("Cancel")),
    ],
  },
  {
    name: "login_code",
    category: "AUTHENTICATION",
    components: [
      { type: "BODY", add_security_recommendation: true },
      { type: "FOOTER", code_expiration_minutes: 10 },
      buttons({ type: "OTP", otp_type: "COPY_CODE" }),
    ],
  },
  {
    name: "seasonal_offer",
    category: "MARKETING",
    components: [
      body("This week only, take {{1}} off everything in the shop.", "20%"),
      buttons({ type: "COPY_CODE", text: "Copy offer code", example: "SAVE20" }),
    ],
  },
  {
    name: "product_carousel",
    category: "MARKETING",
    components: [body("New in our {{1}} range this week.", "garden"), { type: "CAROUSEL", cards: [card, card] }],
  },
];

/** Fills an empty state with the ready account, numbers, customers, templates and Flow. */
export function seed(meta: Meta): void {
  if (meta.accounts.get(SANDBOX.businessAccountId)) return;
  const { accessToken, appSecret } = SANDBOX;
  meta.accounts.put(SANDBOX.businessAccountId, { accessToken, appSecret, incidents: [], subscribed: true });
  for (const [id, display, name] of [
    [SANDBOX.phoneNumberId, SANDBOX.displayPhoneNumber, "Sandbox Shop"],
    [SANDBOX.secondPhoneNumberId, SANDBOX.secondDisplayPhoneNumber, "Sandbox Support"],
  ] as const) {
    meta.numbers.put(id, {
      id,
      display,
      name,
      registered: true,
      profile: { about: "A shop that exists only in the sandbox", vertical: "RETAIL" },
      automation: { prompts: [], commands: [] },
      commerce: { is_cart_enabled: true, is_catalog_visible: false },
      calling: { status: "ENABLED", call_icon_visibility: "DEFAULT", callback_permission_status: "DISABLED" },
    });
  }
  for (const { address, name } of readyCustomers()) savePerson(meta, { ...(personAt(meta, address) as Person), name });
  for (const definition of TEMPLATES) storeTemplate(meta, definition);
  meta.flows.put(SANDBOX.flowId, {
    id: SANDBOX.flowId,
    name: "feedback",
    status: "PUBLISHED",
    categories: ["SURVEY"],
    validation_errors: [],
    json_version: "7.0",
  });
}
