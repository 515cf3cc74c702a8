import * as z from "zod";
import { MEDIA_TYPES } from "../../graph/media-formats.js";
import { send } from "../../send/pipeline.js";
import { markdown, sendOptions, to } from "../fields.js";
import { defineTool } from "../tool.js";

export const mediaFields = {
  path: z.string().optional().describe("File on the server, in a folder that the operator allows"),
  url: z.string().optional().describe("Public link, which Meta fetches"),
  mediaId: z.string().max(256).optional().describe("Meta's media id, or the id of a message whose file to send on"),
  base64: z.string().optional().describe("The bytes of a small file"),
  type: z.enum(MEDIA_TYPES).optional().describe("Needed only for a url with no file ending"),
  caption: z.string().optional().describe("Up to 1024 characters; not on audio or stickers"),
  filename: z.string().optional().describe("Shown on a document"),
  voice: z.boolean().optional().describe("Send Ogg/Opus as a voice note"),
  markdown,
};

export const sendMedia = defineTool({
  name: "send_media",
  title: "Send a file",
  description:
    "Sends an image (converted if need be), video (MP4; 16 MB), audio (16 MB), document (PDF, Office, text; 100 MB) or sticker (WebP) to someone who wrote in the last 24 hours. Give one of path, url, mediaId, base64.",
  kind: "send",
  input: z.object({ to, ...mediaFields, ...sendOptions }),
  async run(args, call) {
    const { withMediaDraft } = await import("../../content/media/draft.js");
    return withMediaDraft(call, args, (draft) => send(call, args, draft));
  },
});
