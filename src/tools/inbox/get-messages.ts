import * as z from "zod";
import { listMessages } from "../../inbox/messages.js";
import { address, cursor, limit, phoneNumberId, readOptionalTime } from "../fields.js";
import { defineTool } from "../tool.js";

export const getMessages = defineTool({
  name: "get_messages",
  title: "Get messages",
  description:
    "Reads a conversation, or searches them all. Newest first. To wait for new messages, use wait_for_message.",
  kind: "read",
  input: z.object({
    contact: address.optional(),
    query: z.string().max(500).optional().describe("Words that must all appear; case and accents are ignored"),
    direction: z.enum(["in", "out"]).optional(),
    status: z
      .enum([
        "scheduled",
        "awaiting_approval",
        "accepted",
        "held",
        "sent",
        "delivered",
        "read",
        "played",
        "failed",
        "unknown",
        "cancelled",
      ])
      .optional(),
    since: z.string().max(64).optional().describe("ISO 8601 date or time"),
    phoneNumberId,
    cursor,
    limit: limit(20),
  }),
  run: (args, call) => listMessages(call, { ...args, since: readOptionalTime("since", args.since) }),
});
