import { conversations } from "./conversations.js";
import { media } from "./media.js";
import type { ResourceKind } from "./resource.js";
import { runbooks } from "./runbooks.js";

export const RESOURCE_KINDS: readonly ResourceKind[] = [conversations, media, runbooks];
