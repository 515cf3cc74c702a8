import { readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";

const MAX_BYTES = 1024 * 1024;
const FILE_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: "does not exist",
  EACCES: "may not be read by this user",
  EISDIR: "is a folder",
};

/** Reads a small file in UTF-8 or UTF-16, with any line ending. An error's message completes "The file …". */
export function readSavedText(path: string): string {
  let bytes: Buffer | undefined;
  try {
    if (statSync(path).size <= MAX_BYTES) bytes = readFileSync(path);
  } catch (error) {
    // Node's own message holds the path, which may be a secret pasted into the wrong variable.
    const code = (error as NodeJS.ErrnoException).code ?? "";
    throw Object.assign(new Error(FILE_PROBLEMS[code] ?? `cannot be read (${code})`), { code });
  }
  if (!bytes) throw new Error("is larger than 1 MB");
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes("\0")) throw new Error("is not text. Save it as UTF-8");
  return text.replace(/\r\n?/g, "\n").replaceAll("\x1a", "");
}

function encodingOf(bytes: Buffer): string {
  // Without a byte-order mark, UTF-16 still shows in the zero byte beside the first letter.
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return "utf-16le";
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0) return "utf-16be";
  return "utf-8";
}

/** Drops what copying leaves around a value: space, invisible marks and a pair of quotes. */
export function unwrap(value: string): string {
  const text = value.replace(/[\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]/g, "").trim();
  return /^(?:"[^"]*"|'[^']*'|`[^`]*`|“[^”]*”|‘[^’]*’)$/.test(text) ? text.slice(1, -1).trim() : text;
}

/** An absolute path. MCP hosts start us without a shell, so `~` arrives unexpanded. */
export function expandPath(path: string): string {
  return resolve(path.replace(/^~(?=$|[\\/])/, () => homedir()));
}
