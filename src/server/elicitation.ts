import type { Confirm } from "../messaging/call.js";
import { isRecord } from "../utils/json.js";

/** The form has no fields: accepting it is the approval, and declining it the refusal. */
export function approvalForm(text: string): {
  message: string;
  requestedSchema: { type: "object"; properties: Record<string, never> };
} {
  return { message: text, requestedSchema: { type: "object", properties: {} } };
}

export function readApproval(answer: unknown): Awaited<ReturnType<Confirm>> {
  const action = isRecord(answer) ? answer.action : undefined;
  return action === "accept" ? "approved" : action === "decline" ? "declined" : "unanswered";
}

/** An empty capability dates from before there were modes, and means forms. */
export function supportsForms(clientCapabilities: unknown): boolean {
  const elicitation = isRecord(clientCapabilities) ? clientCapabilities.elicitation : undefined;
  return isRecord(elicitation) && ("form" in elicitation || !("url" in elicitation));
}
