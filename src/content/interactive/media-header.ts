import type { Call } from "../../context/call.js";
import { type MediaType, WEBP_ADVICE } from "../../graph/media-formats.js";
import { invalidArgument } from "../../utils/errors/failures.js";
import { idReference, linkReference, type ReferenceFields } from "../media/reference.js";
import type { MediaHeader } from "./parts.js";

export interface HeaderRequest {
  /** A link, a media id, or the id of a message with a file. */
  media: string;
  type?: MediaType;
  phoneNumberId?: string;
  allowed: readonly MediaType[];
  /** Meta takes an id only above reply buttons, and answers 131008 elsewhere. */
  takesIds?: boolean;
}

export async function mediaHeader(call: Call, request: HeaderRequest, fields: ReferenceFields): Promise<MediaHeader> {
  const { media, phoneNumberId, allowed } = request;
  if (!media.includes(":") && !request.takesIds) {
    const problem = "must be an https link here: Meta takes a media id only with reply buttons";
    throw invalidArgument(fields.source, `${problem}. Give a link, or send the file first with send_media`);
  }
  const { type, source, details, numberId, origin } = media.includes(":")
    ? linkReference(media, request.type, fields)
    : await idReference(call, { name: media, phoneNumberId }, request.type, fields);
  if (type === "sticker") throw invalidArgument(fields.source, `is a WebP, which cannot be shown here. ${WEBP_ADVICE}`);
  if (!allowed.includes(type)) throw invalidArgument(fields.source, `is ${type}, but must be ${allowed.join(" or ")}`);
  const { filename, url = `media id ${details.mediaId}` } = details;
  return {
    part: { type, [type]: { ...source, filename } },
    shown: `[${type}: ${[filename, url, origin].filter(Boolean).join(", ")}]`,
    numberId,
  };
}
