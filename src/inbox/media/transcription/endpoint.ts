import { Readable } from "node:stream";
import type { Services } from "../../../context/services.js";
import { openPool } from "../../../graph/connection-pool.js";
import { formatOf } from "../../../graph/media-formats.js";
import { multipart } from "../../../graph/multipart.js";
import { SECOND } from "../../../utils/clock.js";
import { isRecord, parseJson } from "../../../utils/json.js";
import type { TranscribeSettings } from "../../../utils/settings.js";
import { MEGABYTE } from "../../../utils/sizes.js";
import { oneLine, shorten } from "../../../utils/text.js";

export interface Audio {
  mimeType: string;
  bytes: Buffer;
}

const CONNECT_MS = 10 * SECOND;
const LONGEST_ANSWER = MEGABYTE;
/** These blame the audio. Any other status may pass, or be mended by the operator. */
const REFUSALS = [400, 413, 415, 422];
const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/;

export class TranscriptionError extends Error {
  constructor(
    message: string,
    /** `final`: another try would end alike. */
    readonly outlook: { final?: boolean; retryAfterMs?: number } = {},
  ) {
    super(message);
  }
}

/** Posts audio to an OpenAI-style endpoint, and resolves to what was said. No redirect is followed. */
export async function requestTranscript(
  services: Services,
  { url, model, key }: TranscribeSettings,
  { mimeType, bytes }: Audio,
  signal: AbortSignal,
): Promise<string> {
  const { request } = await import("undici");
  // Endpoints go by the name's ending, and refuse Ogg that is called .oga or .opus.
  const ending = formatOf(mimeType)?.extensions[0] ?? mimeType.replace(/^.*\/(?:x-)?/, "");
  async function* stream(): AsyncIterable<Uint8Array> {
    yield bytes;
  }
  const file = { field: "file", filename: `audio.${ending}`, contentType: mimeType, length: bytes.length, stream };
  const form = multipart({ model }, file);
  const pool = await openPool(LOOPBACK.test(new URL(url).hostname) ? {} : services.proxyEnv, CONNECT_MS);
  try {
    const { statusCode, headers, body } = await request(url, {
      dispatcher: pool,
      method: "POST",
      headers: {
        "content-type": form.contentType,
        "content-length": String(form.length),
        ...(key && { authorization: `Bearer ${key.current()}` }),
      },
      body: Readable.from(form.stream()),
      signal,
    });
    const answer = await readJson(body);
    if (statusCode < 300 && typeof answer?.text === "string") return answer.text;
    const reason = reasonIn(answer);
    const said = reason ? `: ${shorten(oneLine(services.redactor.value(reason)), 200)}` : " with no transcript";
    throw new TranscriptionError(`The endpoint answered HTTP ${statusCode}${said}`, {
      final: REFUSALS.includes(statusCode),
      retryAfterMs: Number(headers["retry-after"]) * SECOND || undefined,
    });
  } catch (error) {
    if (error instanceof TranscriptionError) throw error;
    const { code, name } = error as NodeJS.ErrnoException;
    throw new TranscriptionError(`The endpoint could not be reached (${code ?? name})`);
  } finally {
    await pool.destroy();
  }
}

async function readJson(body: AsyncIterable<Buffer>): Promise<Record<string, unknown> | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > LONGEST_ANSWER) return { error: "its answer is over 1 MB" };
    chunks.push(chunk);
  }
  const answer = parseJson(Buffer.concat(chunks).toString());
  return isRecord(answer) ? answer : undefined;
}

/** OpenAI gives `{error: {message}}`, whisper.cpp `{error}` and speaches `{detail}`. */
function reasonIn(answer: Record<string, unknown> | undefined): string | undefined {
  const reason = answer?.error ?? answer?.detail;
  const message = (reason as { message?: unknown } | undefined)?.message ?? reason;
  if (!message) return undefined;
  return typeof message === "string" ? message : JSON.stringify(message);
}
