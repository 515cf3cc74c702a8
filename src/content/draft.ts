import { isRecord } from "../utils/json.js";

/** The part of Meta's request that says what to send, such as `{type: "text", text: {body}}`. */
export type MetaContent = { type: string } & Record<string, unknown>;

/** A checked message, ready for the send pipeline. Every send tool makes one. */
export interface Draft {
  content: MetaContent;
  /** The best one-line reading, for the inbox and search. */
  text?: string;
  /** All that the recipient will see, for the person who approves it. Defaults to `text`. */
  preview?: string;
  /** Shown with the message in the inbox: `{template: {name, language}}`, `{buttons: […]}`. */
  details?: Record<string, unknown>;
  /** Remarks for the agent, passed on in the result. */
  notes?: string[];
  /** A template's category, in upper case, where it is known. */
  category?: string;
  /** The wamid that a reaction is about. */
  target?: string;
  /** The business number that holds its file, since Meta lets no other send it. */
  numberId?: string;
  /**
   * For content that needs an upload. It runs only once the send has passed its checks, and returns the final
   * content. `content` then only tells repeats apart, so it names the file by its checksum.
   */
  upload?: (numberId: string) => Promise<MetaContent>;
}

export function previewOf(draft: Draft): string {
  return draft.preview ?? draft.text ?? "";
}

const FILE_PARTS = ["image", "video", "audio", "document", "sticker"];

/** Meta's ids of the files that some content names, at any depth. */
export function mediaIdsIn(content: unknown): string[] {
  if (typeof content !== "object" || content === null) return [];
  return Object.entries(content).flatMap(([name, part]) =>
    FILE_PARTS.includes(name) && isRecord(part) && part.id !== undefined ? [String(part.id)] : mediaIdsIn(part),
  );
}
