import type { Tool } from "../tool.js";
import { analyticsTools } from "./analytics.js";
import { blockListTools } from "./block-list.js";
import { numberTools } from "./numbers.js";
import { profileTools } from "./profile.js";
import { qrCodeTools } from "./qr-codes.js";
import { subscriptionTools } from "./subscription.js";

export const tools: Tool[] = [
  ...numberTools,
  ...profileTools,
  ...blockListTools,
  ...qrCodeTools,
  ...subscriptionTools,
  ...analyticsTools,
];
