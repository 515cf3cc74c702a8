import type { Tool } from "../tool.js";
import { listTemplates } from "./list-templates.js";
import { markRead } from "./mark-read.js";
import { sendMessage } from "./send-message.js";
import { sendTemplate } from "./send-template.js";

export const tools: Tool[] = [sendMessage, sendTemplate, listTemplates, markRead];
