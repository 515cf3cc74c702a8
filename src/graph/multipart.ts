import { randomUUID } from "node:crypto";
import { checkHeader } from "./request-safety.js";

export interface StreamedBody {
  contentType: string;
  /** In bytes. */
  length: number;
  /** Called once for each attempt, and must give the same bytes each time. */
  stream: () => AsyncIterable<Uint8Array>;
}

export interface MultipartFile extends StreamedBody {
  field: string;
  filename: string;
}

/** A form with one file, streamed so that the file is never held in memory. */
export function multipart(fields: Record<string, string | undefined>, file: MultipartFile): StreamedBody {
  checkHeader("content-type", file.contentType);
  const boundary = `form-${randomUUID()}`;
  const opening = (name: string): string => `--${boundary}\r\nContent-Disposition: form-data; name="${escaped(name)}"`;
  const textParts = Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${opening(name)}\r\n\r\n${value}\r\n`);
  const fileHeader = `${opening(file.field)}; filename="${escaped(file.filename)}"\r\nContent-Type: ${file.contentType}`;
  const head = Buffer.from(`${textParts.join("")}${fileHeader}\r\n\r\n`);
  const tail = Buffer.from(`\r\n--${boundary}--\r\n`);
  return {
    contentType: `multipart/form-data; boundary=${boundary}`,
    length: head.length + file.length + tail.length,
    async *stream(): AsyncIterable<Uint8Array> {
      yield head;
      yield* file.stream();
      yield tail;
    },
  };
}

/** As browsers do, and the backslash too, which some parsers take as escaping the closing quote. */
function escaped(name: string): string {
  return name.replace(/["\\\p{Cc}]/gu, encodeURIComponent);
}
