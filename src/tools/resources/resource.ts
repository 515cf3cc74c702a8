import type { Call } from "../../context/call.js";
import type { Toolset } from "../../utils/settings.js";

export interface ResourceListing {
  uri: string;
  name: string;
  description?: string;
  mimeType?: string;
}

export type ResourceBody = { mimeType: string } & ({ text: string } | { blob: string });

/** The resources under `whatsapp://<name>`. `item` is the decoded rest of the URI, and "" for the root. */
export interface ResourceKind {
  name: string;
  /** The variable in the URI template. */
  variable: string;
  description: string;
  mimeType?: string;
  /** Absent when it is always offered. */
  toolset?: Toolset;
  scope: "any" | "read";
  list?(call: Call): Promise<ResourceListing[]>;
  read(item: string, call: Call): Promise<ResourceBody>;
  /** Calls `changed` after each change, by any process. Resolves to a function that stops it. */
  watch?(item: string, call: Call, changed: () => void): Promise<() => void>;
}

export function resourceUri(kind: string, item?: string): string {
  return `whatsapp://${kind}${item === undefined ? "" : `/${encodeURIComponent(item)}`}`;
}
