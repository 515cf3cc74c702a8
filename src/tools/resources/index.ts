import { conversations } from "./conversations.js";
import type { ResourceKind } from "./resource.js";

export const RESOURCE_KINDS: readonly ResourceKind[] = [conversations];
