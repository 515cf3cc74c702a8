import { createHash, randomUUID } from "node:crypto";
import { mkdir, open, rm } from "node:fs/promises";
import { join } from "node:path";
import { refuse } from "./errors.js";
import type { StoredFile } from "./model.js";

export const MEGABYTE = 1024 * 1024;
export const LARGEST_FILE = 100 * MEGABYTE;

/** Writes a stream to a new file in `dir`, one chunk in memory at a time. */
export async function storeFile(
  dir: string,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  labels: Pick<StoredFile, "mimeType" | "filename">,
): Promise<StoredFile> {
  await mkdir(dir, { recursive: true, mode: 0o700 });
  const path = join(dir, randomUUID());
  const file = await open(path, "wx", 0o600);
  const hash = createHash("sha256");
  let size = 0;
  try {
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > LARGEST_FILE) refuse(131053, `The file is larger than ${LARGEST_FILE} bytes.`);
      hash.update(chunk);
      await file.appendFile(chunk);
    }
  } catch (error) {
    await file.close();
    await rm(path, { force: true });
    throw error;
  }
  await file.close();
  return { ...labels, path, size, sha256: hash.digest("hex") };
}
