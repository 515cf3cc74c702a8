import { rm } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { isRecord, parseJson } from "../utils/json.js";
import { refuse } from "./errors.js";
import { MEGABYTE, storeFile } from "./files.js";
import type { Json, StoredFile } from "./model.js";

const LARGEST_TEXT = 10 * MEGABYTE;

export interface RequestBody {
  body: Json;
  file?: StoredFile;
}

/** Reads JSON, a form, or (with `raw`) bare bytes. A file goes to `dir` as it arrives. */
export async function readBody(request: IncomingMessage, dir: string, raw: boolean): Promise<RequestBody> {
  const type = request.headers["content-type"] ?? "";
  // Leaving the loop early must not destroy the socket that the refusal goes out on.
  const chunks: AsyncIterable<Buffer> = request.iterator({ destroyOnReturn: false });
  if (raw) return { body: {}, file: await storeFile(dir, chunks, { mimeType: type }) };
  const boundary = /^multipart\/form-data;.*?boundary="?([^";]+)/i.exec(type)?.[1];
  if (boundary) return readMultipart(chunks, boundary, dir);
  const text = await readText(chunks);
  if (!text) return { body: {} };
  if (!/^application\/json/i.test(type)) return { body: Object.fromEntries(new URLSearchParams(text)) };
  const body = parseJson(text);
  return isRecord(body) ? { body } : refuse(100, "The body is not a JSON object.");
}

async function readText(chunks: AsyncIterable<Buffer>): Promise<string> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > LARGEST_TEXT) refuse(100, `The body is larger than ${LARGEST_TEXT} bytes.`, { status: 413 });
    parts.push(chunk);
  }
  return Buffer.concat(parts).toString();
}

/** Reads a form with at most one file. The body shows that file as `{filename, mimeType, size}`. */
export async function readMultipart(
  chunks: AsyncIterable<Buffer>,
  boundary: string,
  dir: string,
): Promise<RequestBody> {
  const source = chunks[Symbol.asyncIterator]();
  // With a line break in front, the first boundary looks like all the others.
  let buffer: Buffer = Buffer.from("\r\n");

  async function fill(): Promise<void> {
    const next = await source.next();
    if (next.done) refuse(100, "The multipart body ends before its closing boundary.");
    buffer = Buffer.concat([buffer, next.value]);
  }

  async function* until(marker: string): AsyncGenerator<Buffer> {
    let at = buffer.indexOf(marker);
    while (at < 0) {
      // The tail may be the start of the marker, so it waits for the next chunk.
      const safe = Math.max(0, buffer.length - marker.length);
      yield buffer.subarray(0, safe);
      buffer = buffer.subarray(safe);
      await fill();
      at = buffer.indexOf(marker);
    }
    yield buffer.subarray(0, at);
    buffer = buffer.subarray(at + marker.length);
  }

  const delimiter = `\r\n--${boundary}`;
  const fields: [string, unknown][] = [];
  let file: StoredFile | undefined;
  try {
    await readText(until(delimiter));
    for (;;) {
      while (buffer.length < 2) await fill();
      if (buffer.toString("latin1", 0, 2) === "--") return { body: Object.fromEntries(fields), file };
      const headers = await readText(until("\r\n\r\n"));
      const name = /; ?name="([^"]*)"/i.exec(headers)?.[1] ?? refuse(100, "A part of the form has no name.");
      const filename = /; ?filename="([^"]*)"/i.exec(headers)?.[1];
      if (filename === undefined) {
        fields.push([name, await readText(until(delimiter))]);
        continue;
      }
      if (file) refuse(100, "Only one file can be uploaded at a time.");
      const mimeType = /^content-type: ?(.+)$/im.exec(headers)?.[1] ?? "application/octet-stream";
      file = await storeFile(dir, until(delimiter), { mimeType, filename });
      fields.push([name, { filename, mimeType, size: file.size }]);
    }
  } catch (error) {
    if (file) await rm(file.path, { force: true });
    throw error;
  } finally {
    await source.return?.();
  }
}
