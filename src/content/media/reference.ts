import { type Call, chooseNumber, chooseNumbers } from "../../context/call.js";
import { lookUpMedia } from "../../graph/media.js";
import { formatByName, formatOf, type MediaType, typeFor, unsupported } from "../../graph/media-formats.js";
import { findNamed, noSuchMessage } from "../../inbox/lookup.js";
import { type Attachment, findAttachment, type MediaDetails, mediaExpired } from "../../inbox/media/attachments.js";
import { safeFilename } from "../../inbox/media/filenames.js";
import { findContact } from "../../store/contacts.js";
import { findByMediaId } from "../../store/media.js";
import { isoTime } from "../../utils/clock.js";
import { failure, invalidArgument } from "../../utils/errors/failures.js";
import { assertLength, oneLine, shorten } from "../../utils/text.js";

/** A file that Meta has, or can fetch by itself. */
export interface MediaReference {
  type: MediaType;
  /** As Meta's request names it. */
  source: { id: string } | { link: string };
  details: MediaDetails;
  /** The business number that an id belongs to. */
  numberId?: string;
  origin?: string;
  /** It came or went as a sticker, which a WebP of unknown size may not be. */
  wasSticker?: boolean;
}

/** The arguments' names, for errors. */
export interface ReferenceFields {
  source: string;
  type: string;
}

const MAX_URL = 8192;
/** Image services convert on request, as in `photo.webp?format=jpg`, and then the ending tells nothing. */
const CONVERTING_QUERY = /[=_-](?:p?jpe?g|png|mp[34]|ogg)(?:$|[&,])/i;
const UNSUPPORTED_ENDINGS: ReadonlyMap<string, string> = new Map([
  ...["gif", "heic", "avif", "bmp", "tiff", "svg"].map((ending) => [ending, `image/${ending}`] as const),
  ...["webm", "mov", "avi", "mkv"].map((ending) => [ending, `video/${ending}`] as const),
  ...["wav", "flac"].map((ending) => [ending, `audio/${ending}`] as const),
]);

/** Returns the link as it was written: parsing and printing it again could break its signature. */
export function checkedLink(field: string, link: string): string {
  assertLength(field, link, MAX_URL);
  if (/^https?:\/\/[^\s\p{Cc}]+$/iu.test(link) && URL.canParse(link)) return link;
  throw invalidArgument(field, "must be a whole link that starts with https:// and has no spaces (write them as %20)");
}

/** Meta fetches the link; we never do, so only its ending can tell its type. */
export function linkReference(link: string, asked: MediaType | undefined, fields: ReferenceFields): MediaReference {
  const name = lastSegment(checkedLink(fields.source, link));
  const format = formatByName(name);
  const foreign = UNSUPPORTED_ENDINGS.get(name.slice(name.lastIndexOf(".") + 1).toLowerCase());
  if (asked && asked !== "document" && !CONVERTING_QUERY.test(new URL(link).search)) {
    if (foreign && name.includes(".")) throw unsupported(fields.source, foreign);
    // An MP4 may hold sound alone.
    if (format && !(asked === "audio" && format.type === "video")) typeFor(fields.source, format, asked);
  }
  const type = asked ?? format?.type;
  if (type) {
    const filename = type === "document" && format ? safeFilename(name) : undefined;
    return { type, source: { link }, details: { url: link, filename } };
  }
  if (foreign) throw unsupported(fields.source, foreign);
  throw invalidArgument(fields.type, `is needed, since the ending of ${fields.source} does not tell the kind of file`);
}

function lastSegment(link: string): string {
  const segment = new URL(link).pathname.split("/").at(-1) ?? "";
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/** `name` is a media id, or a message whose file is to be sent on. One that we do not know is the usual number's. */
export async function idReference(
  call: Call,
  { name, phoneNumberId }: { name: string; phoneNumberId?: string },
  asked: MediaType | undefined,
  fields: ReferenceFields,
): Promise<MediaReference> {
  const { api, settings } = call.services;
  const usual = chooseNumber(call, phoneNumberId);
  const known = await findAttachment(call, name, chooseNumbers(call, phoneNumberId), fields.source);
  const numberId = known?.message.number_id ?? usual;
  if (!known && /^(?:msg_|wamid\.)/.test(name)) throw noSuchMessage(fields.source);
  if (!known && !/^[\w-]{1,256}$/.test(name)) {
    throw invalidArgument(fields.source, "is neither a media id nor the id of a message with a file");
  }
  const mediaId = known?.mediaId ?? name;
  const source = { id: mediaId };
  // With several numbers, only Meta can say whose file it is.
  if (asked && !known && settings.phoneNumberIds.length === 1)
    return { type: asked, source, details: { mediaId }, numberId };

  const found = await lookUpMedia(api, { mediaId, numberId }, call.signal);
  if (!found) throw known ? mediaExpired() : noSuchMedia(fields.source);
  const { mimeType = known?.mimeType, size } = found;
  const format = mimeType === undefined ? undefined : formatOf(mimeType);
  // Customers can send any kind of file as a document, and a photo too.
  const wanted = asked ?? (known?.message.type === "document" ? "document" : undefined);
  const type = format ? typeFor(fields.source, format, wanted) : (wanted ?? "document");
  const filename = type === "document" ? known?.filename : undefined;
  const origin = known && (await originOf(call, known));
  return {
    type,
    source,
    details: { mediaId, mimeType, size, filename },
    numberId,
    origin,
    wasSticker: known?.message.type === "sticker",
  };
}

/** Whose file it is, for the person who approves its send. */
export async function originOf(call: Call, { message, mediaId }: Attachment): Promise<string> {
  const { db } = call.services;
  // A file that was sent on once is still its first sender's.
  const received = message.source === "api" ? await findByMediaId(db, mediaId, [message.number_id]) : undefined;
  const first = (received && (await findNamed(call, received.message_id, [message.number_id]))) ?? message;
  const person = await findContact(db, first.sender_id ?? first.contact_id);
  // They chose the name themselves, so it is quoted and comes after the address.
  const name = person?.name ? ` (${JSON.stringify(shorten(oneLine(person.name), 40))})` : "";
  const how = first.direction === "in" ? "received from" : "first sent to";
  return `${how} ${person?.address}${name} on ${isoTime(first.at).slice(0, 10)}`;
}

function noSuchMedia(param: string): Error {
  return failure("resource_not_found", "This business number has no file with this media id, or it has expired.", {
    param,
    nextStep: "Send the file itself, by path or url. An uploaded file's id lasts 30 days and a received one's 7.",
  });
}
