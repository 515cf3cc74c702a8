import { audit } from "../messaging/audit.js";
import { describeError } from "../messaging/delivery-status.js";
import type { Services } from "../messaging/services.js";
import { newId } from "../utils/ids.js";

/** Does something for the operator and audits it, whether it works or not. The subject is the result's id. */
export async function asOperator<Result extends { id: string }>(
  services: Services,
  action: string,
  work: () => Promise<Result>,
  subject?: string,
): Promise<Result> {
  const entry = { requestId: newId("req", services.clock.now()), actor: "operator", action };
  try {
    const result = await work();
    await audit(services, { ...entry, subject: result.id });
    return result;
  } catch (cause) {
    await audit(services, { ...entry, subject, error: describeError(services, cause, entry.requestId) });
    throw cause;
  }
}
