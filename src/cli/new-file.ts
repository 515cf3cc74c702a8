import { open, rm } from "node:fs/promises";
import { failure } from "../utils/errors/failures.js";

/** Never replaces a file, and leaves no part of one behind. Resolves to the number of bytes. */
export async function writeNewFile(
  path: string,
  chunks: AsyncIterable<Uint8Array | string>,
  signal?: AbortSignal,
): Promise<number> {
  const file = await open(path, "wx", 0o600).catch(({ code }: NodeJS.ErrnoException) => {
    const problem = code === "EEXIST" ? "exists already" : `cannot be written (${code})`;
    throw failure("invalid_request", `${path} ${problem}.`, { nextStep: "Name a new file in a folder that exists." });
  });
  let size = 0;
  try {
    for await (const chunk of chunks) {
      signal?.throwIfAborted();
      await file.appendFile(chunk);
      size += Buffer.byteLength(chunk);
    }
  } catch (error) {
    await file.close();
    await rm(path, { force: true });
    throw error;
  }
  await file.close();
  return size;
}
