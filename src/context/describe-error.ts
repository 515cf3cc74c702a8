import { type ErrorBody, toErrorBody } from "../utils/errors/envelope.js";
import type { Services } from "./services.js";
/** An error as it may be stored or shown: no secret is left in it. */
export function describeError(services: Services, error: unknown, requestId: string | null | undefined): ErrorBody {
  return services.redactor.value(toErrorBody(error, requestId ?? undefined));
}
