import type { Tool } from "../tool.js";
import { listTemplates } from "./list-templates.js";
import { markRead } from "./mark-read.js";
import { sendContact } from "./send-contact.js";
import { sendInteractive } from "./send-interactive.js";
import { sendLocation } from "./send-location.js";
import { sendMedia } from "./send-media.js";
import { sendMessage } from "./send-message.js";
import { sendReaction } from "./send-reaction.js";
import { sendTemplate } from "./send-template.js";

export const tools: Tool[] = [
  sendMessage,
  sendTemplate,
  listTemplates,
  sendMedia,
  sendInteractive,
  sendLocation,
  sendContact,
  sendReaction,
  markRead,
];
