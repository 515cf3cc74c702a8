import { failure } from "../utils/errors/failures.js";
import { INVALID_PARAMETER, NO_SUCH_OBJECT } from "../utils/errors/meta-response.js";
import { MetaError } from "../utils/meta-errors.js";
import type { GraphClient } from "./client.js";
import { type MultipartFile, multipart } from "./multipart.js";

type Requester = Pick<GraphClient, "request">;

export interface MediaLookup {
  /** Lasts five minutes, and needs the token. */
  url: string;
  mimeType?: string;
  sha256?: string;
  size?: number;
}

/** Resolves to the file's media id. */
export async function uploadMedia(
  graph: Requester,
  numberId: string,
  file: Omit<MultipartFile, "field">,
  signal?: AbortSignal,
): Promise<string> {
  const body = multipart({ messaging_product: "whatsapp", type: file.contentType }, { ...file, field: "file" });
  const { id } = await graph.request<{ id?: unknown }>({ method: "POST", path: [numberId, "media"], body, signal });
  if (typeof id === "string" && id !== "") return id;
  throw failure("invalid_response", "Meta took the upload but gave no media id. No message was sent.");
}

/** Resolves to nothing when Meta holds no such file for this number. */
export async function lookUpMedia(
  graph: Requester,
  media: { mediaId: string; numberId: string },
  signal?: AbortSignal,
): Promise<MediaLookup | undefined> {
  let answer: Record<string, unknown>;
  try {
    const query = { phone_number_id: media.numberId };
    answer = await graph.request({ method: "GET", path: [media.mediaId], query, signal });
  } catch (error) {
    if (error instanceof MetaError && error.code === INVALID_PARAMETER && error.subcode === NO_SUCH_OBJECT) return;
    throw error;
  }
  const { url, mime_type: mimeType, sha256, file_size: size } = answer;
  if (typeof url !== "string") throw failure("invalid_response", "Meta's answer about this media id has no link.");
  return {
    url,
    mimeType: typeof mimeType === "string" ? mimeType : undefined,
    sha256: typeof sha256 === "string" ? sha256 : undefined,
    size: /^[1-9]\d{0,14}$/.test(String(size)) ? Number(size) : undefined,
  };
}
