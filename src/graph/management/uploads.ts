import type { GraphRequest, StreamedBody } from "../client.js";

/** The first half of a resumable upload. Its answer is `{id}`. */
export function startUpload(appId: string, fileName: string, file: StreamedBody): GraphRequest {
  const query = { file_name: fileName, file_length: file.length, file_type: file.contentType };
  return { method: "POST", path: [appId, "uploads"], query };
}

/** The second half. Its answer is `{h}`, a handle, which is not a media id. */
export function uploadBytes(uploadId: string, body: StreamedBody): GraphRequest {
  return { method: "POST", path: [uploadId], authScheme: "OAuth", headers: { file_offset: "0" }, body };
}
