import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { OPEN, SANDBOX, startProduct } from "../support/harness.js";
import { PNG, prepareSamples } from "../support/sample-calls.js";
import { openApiChecker } from "./openapi.js";

const corpus = process.env.WHATSAPP_MCP_CORPUS;

/** Every way in which our requests depart from the file, under its reason. docs/meta-api.md lists the same. */
const DIFFERENCES = {
  "Business-scoped user ids are newer than the file": [
    "POST /{Phone-Number-ID}/messages (to a user id): body.recipient is undeclared",
    "POST /{Phone-Number-ID}/messages (to a user id): body.to is missing",
    "POST /{Phone-Number-ID}/block_users: body.block_users[].user_id is undeclared",
    "DELETE /{Phone-Number-ID}/block_users: body.block_users[].user_id is undeclared",
    "GET /{Phone-Number-ID}/call_permissions (for a user id): query.recipient is undeclared",
    "GET /{Phone-Number-ID}/call_permissions (for a user id): query.user_wa_id is missing",
  ],
  "The file lacks some kinds of interactive message": [
    "POST /{Phone-Number-ID}/messages (cta_url): body.interactive.type fails enum with cta_url",
    "POST /{Phone-Number-ID}/messages (cta_url): body.interactive.action.name fails enum with cta_url",
    "POST /{Phone-Number-ID}/messages (cta_url): body.interactive.action.parameters.display_text is undeclared",
    "POST /{Phone-Number-ID}/messages (cta_url): body.interactive.action.parameters.url is undeclared",
    "POST /{Phone-Number-ID}/messages (cta_url): body.interactive.action.parameters.thumbnail_product_retailer_id is missing",
    "POST /{Phone-Number-ID}/messages (carousel): body.interactive.type fails enum with carousel",
    "POST /{Phone-Number-ID}/messages (carousel): body.interactive.action.cards is undeclared",
    "POST /{Phone-Number-ID}/messages (carousel): body.interactive.action.buttons is missing",
    "POST /{Phone-Number-ID}/messages (location_request_message): body.interactive.type fails enum with location_request_message",
    "POST /{Phone-Number-ID}/messages (location_request_message): body.interactive.action.name fails enum with send_location",
    "POST /{Phone-Number-ID}/messages (request_contact_info): body.interactive.type fails enum with request_contact_info",
    "POST /{Phone-Number-ID}/messages (request_contact_info): body.interactive.action.name fails enum with request_contact_info",
  ],
  "The file lacks carousel and coupon templates": [
    "POST /{Phone-Number-ID}/marketing_messages: body.template.components[].type fails enum with carousel",
    "POST /{Phone-Number-ID}/marketing_messages: body.template.components[].cards is undeclared",
    "POST /{Phone-Number-ID}/marketing_messages: body.template.components[].sub_type fails enum with copy_code",
  ],
  "The file has no schema for a read receipt": [
    "POST /{Phone-Number-ID}/messages (read receipt): body.status is undeclared",
    "POST /{Phone-Number-ID}/messages (read receipt): body.message_id is undeclared",
    "POST /{Phone-Number-ID}/messages (read receipt): body.typing_indicator is undeclared",
    "POST /{Phone-Number-ID}/messages (read receipt): body.recipient_type is missing",
    "POST /{Phone-Number-ID}/messages (read receipt): body.to is missing",
    "POST /{Phone-Number-ID}/messages (read receipt): body.type is missing",
    "POST /{Phone-Number-ID}/messages (read receipt): body.text is missing",
  ],
  "The file's schemas leave out documented fields": [
    "any request: query.appsecret_proof is undeclared",
    "POST /{Phone-Number-ID}/messages: body.biz_opaque_callback_data is undeclared",
    "POST /{Phone-Number-ID}/messages: body.image.caption is undeclared",
    "POST /{Phone-Number-ID}/messages: body.video.caption is undeclared",
    "POST /{Phone-Number-ID}/messages: body.document.caption is undeclared",
    "POST /{Phone-Number-ID}/messages: body.document.filename is undeclared",
    "POST /{Phone-Number-ID}/messages: body.audio.voice is undeclared",
    "POST /{Phone-Number-ID}/marketing_messages: body.biz_opaque_callback_data is undeclared",
    "POST /{Phone-Number-ID}/media: body.type is undeclared",
    "POST /{WABA-ID}/message_templates: body.parameter_format is undeclared",
    "POST /{WABA-ID}/message_templates: body.message_send_ttl_seconds is undeclared",
    "POST /{WABA-ID}/message_templates: body.components[].format is undeclared",
    "POST /{WABA-ID}/message_templates: body.components[].example is undeclared",
    "POST /{WABA-ID}/message_templates: body.components[].buttons[].url is undeclared",
    "POST /{TEMPLATE_ID}: body.parameter_format is undeclared",
    "POST /{TEMPLATE_ID}: body.message_send_ttl_seconds is undeclared",
    "POST /{TEMPLATE_ID}: body.components[].example.header_handle is undeclared",
    "POST /{WABA-ID}: body.is_enabled_for_insights is undeclared",
    "POST /{WABA-ID}/flows: body.flow_json is undeclared",
  ],
  "The file is stricter than Meta's guides": [
    "POST /{Phone-Number-ID}/messages: body.template.language.policy is missing",
    "POST /{Phone-Number-ID}/messages: body.template.components[].index fails pattern",
    "POST /{Phone-Number-ID}/messages: body.location.latitude fails type",
    "POST /{Phone-Number-ID}/messages: body.location.longitude fails type",
    "POST /{Phone-Number-ID}/marketing_messages: body.template.language.policy is missing",
    "POST /{Phone-Number-ID}/marketing_messages: body.template.components[].index fails pattern",
    "POST /{Phone-Number-ID}/messages (catalog_message): body.interactive.action.parameters is missing",
  ],
  "The file leaves out Graph's common parameters": [
    "GET /{WABA-ID}/message_templates: query.fields is undeclared",
    "GET /{WABA-ID}/message_templates: query.limit is undeclared",
    "GET /{WABA-ID}/flows: query.fields is undeclared",
    "GET /{WABA-ID}/flows: query.limit is undeclared",
    "GET /{Phone-Number-ID}/block_users: query.limit is undeclared",
    "GET /{group_id}/join_requests: query.limit is undeclared",
  ],
  "The file describes Flows as forms": [
    "POST /{WABA-ID}/flows: body is application/json",
    "POST /{WABA-ID}/flows: body.categories fails type",
    "POST /{Flow-ID}: body is application/json",
  ],
  "The file and the calling guide disagree": [
    "POST /{Phone-Number-ID}/settings: body.calling.status fails enum with ENABLED",
    "POST /{Phone-Number-ID}/settings: body.calling.call_icon_visibility fails enum with DEFAULT",
    "POST /{Phone-Number-ID}/settings: body.calling.callback_permission_status is undeclared",
    "POST /{Phone-Number-ID}/settings: body.calling.call_hours is undeclared",
  ],
  "The file lacks the endpoint": [
    "POST /{App-ID}/uploads: endpoint is undeclared",
    "POST /{Upload-ID}: endpoint is undeclared",
    "GET /{WABA-ID}/template_analytics: endpoint is undeclared",
    "GET /{group_id}/invite_link: endpoint is undeclared",
    "GET /debug_token: endpoint is undeclared",
  ],
};

const link = "https://cdn.example/file";
const { username, marketing } = SANDBOX.customers;
const card = { media: `${link}.jpg`, url: "https://shop.example/", buttonText: "View" };
const ask = (fields) => ["send_interactive", { body: "Please choose", ...fields }];
const template = (name, values, to = OPEN) => ["send_template", { to, name, values }];

/** The shapes of request that one sample for each tool does not reach. */
const VARIANTS = [
  ["send_message", { to: username, body: "See https://shop.example/", previewUrl: true }],
  ["send_media", { url: `${link}.mp4`, caption: "Clip" }],
  ["send_media", { url: `${link}.pdf`, caption: "Invoice", filename: "invoice.pdf" }],
  ["send_media", { url: `${link}.ogg`, voice: true }],
  ["send_media", { url: `${link}.webp` }],
  [
    "send_contact",
    {
      name: "Sandbox Shop",
      emails: ["a@shop.example"],
      urls: ["https://shop.example/"],
      company: "Sandbox",
      jobTitle: "Shop",
      address: "1 High St",
      birthday: "2000-01-31",
    },
  ],
  ask({ buttons: ["Yes"], headerMedia: `${link}.jpg`, footer: "Sandbox Shop" }),
  ask({ rows: [{ title: "Tea", description: "Green", section: "Drinks" }], buttonText: "Menu", header: "Menu" }),
  ask({ url: "https://shop.example/", buttonText: "Open" }),
  ask({ flow: SANDBOX.flowId, buttonText: "Start", flowScreen: "START", flowData: { a: 1 } }),
  ask({ request: "location" }),
  ask({ request: "contact" }),
  ask({ cards: [card, card] }),
  ["send_catalog", { body: "Everything" }],
  template("appointment_reminder", { customer_name: "Customer", date: "Monday" }),
  template("receipt_photo", { 1: "1042", "header.media": link }),
  template("login_code", { code: "123456" }),
  template("seasonal_offer", { 1: "20%", "button.0": "SAVE20" }, marketing),
  template(
    "product_carousel",
    {
      1: "tea",
      "card.0.header.media": link,
      "card.0.button.1": "a",
      "card.1.header.media": link,
      "card.1.button.1": "b",
    },
    marketing,
  ),
  [
    "create_template",
    {
      name: "named",
      language: "en",
      category: "UTILITY",
      body: "Order {{id}} is ready now.",
      examples: { id: "7" },
      buttons: [{ type: "URL", text: "Open", url: "https://shop.example/" }],
      ttlSeconds: 600,
    },
  ],
  ["edit_template", { name: "named", headerFormat: "IMAGE", sampleBase64: PNG, body: "It is ready.", ttlSeconds: 900 }],
  ["delete_template", { name: "named", allLanguages: true }],
  ["get_call_permission", { contact: username }],
  ["block_contacts", { contacts: [username] }],
  ["unblock_contacts", { contacts: [username] }],
  ["get_analytics", {}],
];

/** Puts the file's placeholders in place of ids. */
function pathOf({ path }, ids) {
  const [id, edge, child] = path.split("/").slice(1).map(decodeURIComponent);
  const kind = ids.get(id) ?? (id.startsWith("upload:") ? "Upload-ID" : /^\d+$/.test(id) ? "Media-ID" : undefined);
  return ["", kind ? `{${kind}}` : id, edge, child && "{QR-Code-ID}"].filter((part) => part !== undefined).join("/");
}

/** Narrow enough that what is excused in one kind of message is not excused in another. */
function nameOf({ method, path, query, body }, difference) {
  const kind =
    (body.status === "read" && "read receipt") ||
    (query.recipient && "for a user id") ||
    (body.recipient && /^body\.(to|recipient) /.test(difference) && "to a user id") ||
    (difference.startsWith("body.interactive") && body.interactive.type);
  return `${method} ${path}${kind ? ` (${kind})` : ""}`;
}

async function driveEveryTool() {
  const env = { WHATSAPP_MCP_TOOLSETS: "all", WHATSAPP_MARKETING_ENDPOINT: "true" };
  const product = await startProduct({ env });
  const { call, sandbox, services } = product;
  const samples = await prepareSamples(product);
  await sandbox.customer(username).say("Hello");
  const ids = new Map([
    [SANDBOX.phoneNumberId, "Phone-Number-ID"],
    [SANDBOX.businessAccountId, "WABA-ID"],
    [SANDBOX.appId, "App-ID"],
  ]);
  const requests = sandbox.requests.splice(0);
  const drive = async (name, args) => {
    await call(name, args);
    requests.push(...sandbox.requests.splice(0));
    if (name.endsWith("_template")) for (const { id } of await services.templates.all()) ids.set(id, "TEMPLATE_ID");
  };
  for (const { flowId } of (await call("list_flows")).flows) ids.set(flowId, "Flow-ID");
  for (const { group } of (await call("list_groups")).groups) ids.set(group.slice("group:".length), "group_id");

  for (const [name, args] of VARIANTS) {
    await drive(name, name.startsWith("send_") ? { to: OPEN, waitSeconds: 0, ...args } : args);
  }
  await drive("send_message", { to: samples.get_group.group, body: "Hello all" });
  await drive("list_qr_codes", { cursor: (await call("list_qr_codes", { limit: 1 })).nextCursor });
  await sandbox.cause("webhooks-unsubscribed");
  await drive("subscribe_webhooks", {});
  for (const [name, args] of Object.entries(samples)) await drive(name, args);

  // A download goes to whatever link Meta gave, so there is nothing of ours to compare.
  const ours = requests.filter(({ path }) => !path.includes("attachments"));
  return ours.map(({ query: { appsecret_proof: proof, ...query }, ...request }) => ({
    ...request,
    path: pathOf(request, ids),
    query,
    proof,
  }));
}

describe.skipIf(!corpus)("Meta's OpenAPI file", () => {
  let check;
  beforeAll(() => {
    check = openApiChecker(join(corpus, "meta-openapi", "business-messaging-api_v23.0.yaml"));
  });

  test("agrees with every request of every tool, but for the listed differences", async () => {
    const requests = await driveEveryTool();
    const found = requests.flatMap(({ proof, ...request }) => [
      ...(proof ? ["any request: query.appsecret_proof is undeclared"] : []),
      ...check(request.path, request).map((what) => `${nameOf(request, what)}: ${what}`),
    ]);
    expect([...new Set(found)].sort()).toEqual(Object.values(DIFFERENCES).flat().sort());
  }, 60_000);

  test("the comparison notices a wrong method, query or body", () => {
    const headers = { "content-type": "application/json" };
    const body = { messaging_product: "sms", pn: "123456" };
    expect(check("/{Phone-Number-ID}/register", { method: "GET" })).toEqual(["endpoint is undeclared"]);
    expect(check("/{Phone-Number-ID}/register", { method: "POST", headers, query: { a: "1" }, body })).toEqual([
      "query.a is undeclared",
      "body.pin is missing",
      "body.messaging_product fails enum with sms",
      "body.pn is undeclared",
    ]);
  });
});

test("docs/meta-api.md lists every difference under its reason", () => {
  const page = readFileSync(join(import.meta.dirname, "../../docs/meta-api.md"), "utf8");
  expect(page.match(/^- `.+`$/gm).map((line) => line.slice(3, -1))).toEqual(Object.values(DIFFERENCES).flat());
  for (const reason of Object.keys(DIFFERENCES)) expect(page).toContain(`### ${reason}\n`);
});
