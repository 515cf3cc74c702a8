import { createHmac } from "node:crypto";
import { SANDBOX } from "../../src/sandbox/account.js";

export const seconds = (ms = Date.now()) => String(Math.floor(ms / 1000));

export function change(value, { field = "messages", numberId = SANDBOX.phoneNumberId } = {}) {
  const metadata = { display_phone_number: "12025550100", phone_number_id: numberId };
  return { field, value: { messaging_product: "whatsapp", metadata, ...value } };
}

export const entry = (...changes) => ({ id: SANDBOX.businessAccountId, changes });
export const envelope = (...entries) => ({ object: "whatsapp_business_account", entry: entries });
export const webhook = (value, options = {}) => envelope(entry(change(value, options)));

/** An inbound message; `more` replaces or adds fields. */
export function inbound(id, from, body, more = {}) {
  return { id, from, timestamp: seconds(), type: "text", text: { body }, ...more };
}

export function status(id, name, more = {}) {
  return { id, status: name, timestamp: seconds(), recipient_id: "12025550101", ...more };
}

export const signature = (body, secret = SANDBOX.appSecret) =>
  `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;

/** Signs and posts a body, as Meta would. Resolves to the response. */
export function postSigned(url, body, secret = SANDBOX.appSecret) {
  const raw = typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body);
  return fetch(url, { method: "POST", body: raw, headers: { "x-hub-signature-256": signature(raw, secret) } });
}

/** Posts bodies one after another, and throws unless each gets 200. */
export async function deliver(url, ...bodies) {
  for (const body of bodies) {
    const response = await postSigned(url, body);
    const text = await response.text();
    if (response.status !== 200) throw new Error(`The webhook answered ${response.status}: ${text}`);
  }
}
