import { SANDBOX, startProduct } from "./harness.js";

export const { phoneNumberId: FIRST, secondPhoneNumberId: SECOND } = SANDBOX;
/** A client that may do anything, but only with the first number. */
export const FIRST_ONLY = { caller: { scopes: ["admin", `numbers:${FIRST}`] } };

/** The product with every toolset and both numbers. Every error comes as a tool error, for `fail` to read. */
export async function startToolsets(env = {}, options = {}) {
  const product = await startProduct({
    env: {
      WHATSAPP_MCP_TOOLSETS: "all",
      WHATSAPP_MCP_ERROR_STYLE: "tool",
      WHATSAPP_PHONE_NUMBER_ID: `${FIRST},${SECOND}`,
      ...env,
    },
    ...options,
  });
  return { ...product, writes: () => product.sandbox.requests.filter(({ method }) => method !== "GET") };
}

/** A webhook for the first number, as Meta would wrap it. */
export function webhookOf(field, value) {
  const metadata = { phone_number_id: FIRST, display_phone_number: SANDBOX.displayPhoneNumber.slice(1) };
  const changes = [{ field, value: { messaging_product: "whatsapp", metadata, ...value } }];
  return { object: "whatsapp_business_account", entry: [{ id: SANDBOX.businessAccountId, changes }] };
}
