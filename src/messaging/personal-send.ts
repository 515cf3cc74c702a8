import { invalidArgument } from "../utils/failures.js";
import type { Call } from "./call.js";
import type { Draft } from "./draft.js";
import { resolveAddress } from "./recipients.js";
import { type SendRequest, send } from "./send/pipeline.js";
import type { SendResult } from "./send/result.js";

/** Sends a kind of message that groups do not take. */
export async function sendToPerson(call: Call, request: SendRequest, draft: Draft): Promise<SendResult> {
  if ((await resolveAddress(call.services, request.to, "to")).kind === "group") {
    throw invalidArgument("to", "is a group, and groups take only text, media and templates");
  }
  return send(call, request, draft);
}
