import { createHash } from "node:crypto";
import { isConfined } from "../../access/confinement.js";
import type { Call } from "../../context/call.js";
import type { GraphRequest } from "../../graph/client.js";
import { uploadMedia } from "../../graph/media.js";
import {
  assertSize,
  type Format,
  formatByName,
  formatOf,
  MEDIA_ADVICE,
  type MediaType,
  readableSize,
  SIZE_LIMITS,
  STILL_STICKER_LIMIT,
  typeFor,
  unsupported,
  WEBP_ADVICE,
} from "../../graph/media-formats.js";
import { pictureHeader } from "../../graph/media-pictures.js";
import { tracksOf, unplayable } from "../../graph/media-tracks.js";
import { adviceForUpload, UNUSABLE_MEDIA } from "../../inbox/media/advice.js";
import type { MediaDetails } from "../../inbox/media/attachments.js";
import { MAX_FILENAME, safeFilename } from "../../inbox/media/filenames.js";
import { withDetails } from "../../utils/errors/envelope.js";
import { failure, invalidArgument } from "../../utils/errors/failures.js";
import { MetaError } from "../../utils/meta-errors.js";
import { MEGABYTE } from "../../utils/sizes.js";
import { assertLength } from "../../utils/text.js";
import type { Draft, MetaContent } from "../draft.js";
import { formatted } from "../text.js";
import { preparePicture } from "./pictures.js";
import { idReference, linkReference } from "./reference.js";
import { type MediaFile, openMediaFile } from "./source.js";

export interface MediaArguments {
  path?: string;
  url?: string;
  mediaId?: string;
  base64?: string;
  type?: MediaType;
  caption?: string;
  filename?: string;
  voice?: boolean;
  markdown?: boolean;
  /** The number that will send it, to which a `mediaId` must belong. */
  phoneNumberId?: string;
}

const SOURCES = ["path", "url", "mediaId", "base64"] as const;
const WEBP_OF_UNKNOWN_SIZE =
  "A WebP given by link or id goes as a sticker, which Meta takes only at 512 × 512. For a picture, give the file by path or base64.";
const MAX_CAPTION = 1024;

/** Checks a file and lends its draft to `use`. The file stays open, for the upload, until `use` is done. */
export async function withMediaDraft<T>(
  call: Call,
  args: MediaArguments,
  use: (draft: Draft) => Promise<T>,
): Promise<T> {
  const [field, another] = SOURCES.filter((source) => args[source] !== undefined);
  if (!field) throw invalidArgument("path", "give the file in one of path, url, mediaId and base64");
  if (another) throw invalidArgument(another, `cannot go with ${field}; give the file in one way only`);
  if (args.voice && args.type && args.type !== "audio")
    throw invalidArgument("voice", `cannot go with type ${args.type}`);
  if (args.filename) assertLength("filename", args.filename, MAX_FILENAME);
  const asked = args.voice ? "audio" : args.type;

  if (field === "url" || field === "mediaId") {
    const name = args[field] ?? "";
    const fields = { source: field, type: "type" };
    const { type, source, details, numberId, origin, wasSticker } =
      field === "url"
        ? linkReference(name, asked, fields)
        : await idReference(call, { name, phoneNumberId: args.phoneNumberId }, asked, fields);
    refuseCaptionedWebp(args, type);
    const draft = { ...compose(args, type, source, details, origin), numberId };
    // Its size cannot be seen from here. Meta takes only 512 × 512, so a picture fails rather than arrive as a sticker.
    const isGuess = type === "sticker" && !asked && !wasSticker;
    return use(isGuess ? { ...draft, notes: [...(draft.notes ?? []), WEBP_OF_UNKNOWN_SIZE] } : draft);
  }
  if (field === "path" && isConfined(call.caller)) {
    // The media roots may hold anyone's invoice, or the list for a campaign.
    throw failure("forbidden", "A key that is confined to one person cannot open the server's files.", {
      param: field,
      nextStep: "Give the file by url or base64, or the id of a message in this conversation as mediaId.",
    });
  }
  const file = await openMediaFile(call.services.settings, args);
  try {
    return await use(await fileDraft(call, { ...args, type: asked }, file, field));
  } finally {
    await file.close();
  }
}

/** A caption shows that a picture was meant, not the sticker that a WebP would become. */
function refuseCaptionedWebp(args: MediaArguments, type: MediaType): void {
  if (type !== "sticker" || args.type || !args.caption?.trim()) return;
  throw invalidArgument("caption", `cannot go with a WebP, which WhatsApp shows only as a sticker. ${WEBP_ADVICE}`);
}

function compose(args: MediaArguments, type: MediaType, source: object, media: MediaDetails, origin?: string): Draft {
  const caption = args.caption?.trim() ? formatted("caption", args.caption, MAX_CAPTION, args.markdown) : undefined;
  if (caption && (type === "audio" || type === "sticker")) {
    throw invalidArgument(
      "caption",
      `WhatsApp shows none on ${type}. Leave it out, and send the text with send_message`,
    );
  }
  if (args.voice && media.mimeType && formatOf(media.mimeType)?.mimeType !== "audio/ogg") {
    throw failure("media_unsupported", `A voice note must be Ogg/Opus, and this file is ${media.mimeType}.`, {
      param: "voice",
      nextStep: "Leave voice out to send it as an audio file, or convert it: ffmpeg -i IN -c:a libopus -ac 1 out.ogg",
    });
  }
  media.filename = safeFilename(args.filename) ?? media.filename;
  const filename = type === "document" ? media.filename : undefined;
  const voice = args.voice || undefined;
  const facts = [media.filename, media.mimeType, media.size && readableSize(media.size), media.url];
  const label = [...facts, media.mediaId && `media id ${media.mediaId}`, origin].filter(Boolean).join(", ");
  return {
    content: { type, [type]: { ...source, caption, filename, voice } },
    text: caption ?? filename,
    preview: `[${voice ? "voice note" : type}: ${label}]${caption ? `\n${caption}` : ""}`,
    details: { media, voice },
    notes: args.filename && !filename ? [`WhatsApp shows a filename on documents only; this is ${type}.`] : undefined,
  };
}

async function fileDraft(call: Call, args: MediaArguments, given: MediaFile, field: string): Promise<Draft> {
  const { file, note, obstacle } = await preparePicture(call, given, args, field);
  const { format, type } = await checkFile(file, args, field).catch((error: unknown) => {
    throw obstacle ? withDetails(error, { conversion: obstacle }) : error;
  });
  const { mimeType } = format;
  const uploadName = `file.${format.extensions[0]}`;
  const filename = safeFilename(file.filename) ?? (type === "document" ? uploadName : undefined);
  const media: MediaDetails = { mimeType, filename, size: file.size };
  const draft = compose(args, type, {}, media);
  const withSource = (source: object): MetaContent => ({
    type,
    [type]: { ...source, ...(draft.content[type] as object) },
  });
  const upload = async (numberId: string): Promise<MetaContent> => {
    const api = { request: <T>(request: GraphRequest): Promise<T> => call.services.api.request(request, "messaging") };
    const stream = (): AsyncIterable<Uint8Array> => reporting(file, call);
    const part = { filename: uploadName, contentType: mimeType, length: file.size, stream };
    // The details are stored after the upload, and get_media finds the file again by this id.
    media.mediaId = await uploadMedia(api, numberId, part, call.signal).catch((error: unknown) => {
      const isUnusable = error instanceof MetaError && error.code === UNUSABLE_MEDIA;
      throw isUnusable ? withDetails(error, {}, { nextStep: adviceForUpload(format.type) }) : error;
    });
    return withSource({ id: media.mediaId });
  };
  const notes = note ? [note, ...(draft.notes ?? [])] : draft.notes;
  // Of the file as it was given: another version of the image library would convert it to other bytes.
  return { ...draft, notes, content: withSource({ sha256: await checksumOf(given) }), upload };
}

async function checkFile(
  file: MediaFile,
  args: MediaArguments,
  field: string,
): Promise<{ format: Format; type: MediaType }> {
  const format = formatOfFile(file, args, field);
  const type = typeFor(field, format, args.type);
  refuseCaptionedWebp(args, type);
  // Meta judges an upload by its format, whatever it is then sent as.
  if (format.type === "sticker" && !(await pictureHeader(file, format.mimeType)).animated) {
    assertSize(field, file.size, STILL_STICKER_LIMIT, "a still sticker, which is what a WebP is sent as,");
  }
  assertSize(field, file.size, SIZE_LIMITS[format.type], format.mimeType);
  const coding = type === "video" ? unplayable(await tracksOf(file)) : undefined;
  if (coding) {
    const message = `The video in ${field} is ${coding}, and WhatsApp plays only 8-bit H.264.`;
    throw failure("media_unsupported", message, { param: field, nextStep: MEDIA_ADVICE.get("video") });
  }
  return { format, type };
}

function formatOfFile(file: MediaFile, args: MediaArguments, field: string): Format {
  const named = formatByName(args.filename ?? file.filename);
  // Where its tracks cannot be made out, the caller knows best whether an MP4 holds only sound.
  const isSound = file.mimeType === "video/mp4" && (args.type ?? named?.type) === "audio";
  const format = formatOf(isSound ? "audio/mp4" : file.mimeType);
  if (!format) throw unsupported(field, file.mimeType);
  if (format.mimeType === "text/plain" && named && named !== format) {
    throw failure("media_unsupported", `The file in ${field} is named as ${named.mimeType}, but holds only text.`, {
      param: field,
      nextStep: "It may be an error page saved in place of the file. If the text is meant, give a filename in .txt.",
    });
  }
  return format;
}

async function checksumOf(file: MediaFile): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of file.stream()) hash.update(chunk);
  return hash.digest("hex");
}

async function* reporting(file: MediaFile, { progress }: Call): AsyncIterable<Uint8Array> {
  let done = 0;
  let reported = 0;
  for await (const chunk of file.stream()) {
    yield chunk;
    done += chunk.length;
    if (done - reported < MEGABYTE && done < file.size) continue;
    reported = done;
    progress?.(done, file.size, "Uploading");
  }
}
