import { signature } from "../../test/support/webhooks.js";
import { rateOf } from "../measuring.js";
import { httpPoster } from "./clients.js";
import { APP_SECRET, NUMBER_ID } from "./contenders.js";

export interface Signed {
  headers: Record<string, string>;
  body: string;
}

/** A send's result, and whom it went to. */
export interface Sent {
  id: string;
  wamid: string;
  waId: string;
}

/** One webhook with this status for each of these sends. */
export function signedStatuses(sends: readonly Sent[], status: string): Signed {
  const statuses = sends.map(({ id, wamid, waId }) => ({
    id: wamid,
    status,
    timestamp: String(Math.floor(Date.now() / 1000)),
    recipient_id: waId,
    recipient_user_id: `GB.1000000${waId}`,
    biz_opaque_callback_data: id,
    pricing: { billable: true, pricing_model: "PMP", type: "regular", category: "service" },
  }));
  const value = {
    messaging_product: "whatsapp",
    metadata: { display_phone_number: "12025550100", phone_number_id: NUMBER_ID },
    contacts: statuses.map((one) => ({ wa_id: one.recipient_id, user_id: one.recipient_user_id })),
    statuses,
  };
  const entry = [{ id: "200000000000001", changes: [{ field: "messages", value }] }];
  const body = JSON.stringify({ object: "whatsapp_business_account", entry });
  return { body, headers: { "content-type": "application/json", "x-hub-signature-256": signature(body, APP_SECRET) } };
}

export async function deliverAll(
  url: string,
  webhooks: readonly Signed[],
  inFlight: number,
  warmUp: number,
): Promise<number> {
  const post = httpPoster(url, inFlight);
  const deliver = (batch: readonly Signed[]): Promise<number> =>
    rateOf(batch.length, inFlight, async (index) => {
      const { headers, body } = batch[index] as Signed;
      const { status } = await post("/webhook/meta", headers, body);
      if (status !== 200) throw new Error(`A webhook was answered with ${status}`);
    });
  await deliver(webhooks.slice(0, warmUp));
  return deliver(webhooks.slice(warmUp));
}
