import type { IncomingMessage } from "node:http";
import { SECOND } from "../../utils/clock.js";
import { failure } from "../../utils/failures.js";

export const MEGABYTE = 1024 * 1024;
const BODY_TIMEOUT_MS = 15 * SECOND;

/** The body's bytes as they came. One that is too large or too slow is refused without waiting for the rest. */
export function readBody(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const tooLarge = (): Error =>
    failure("payload_too_large", `The request body is over the limit of ${maxBytes} bytes.`);
  if (Number(request.headers["content-length"]) > maxBytes) return Promise.reject(tooLarge());
  return new Promise((resolve, reject) => {
    let chunks: Buffer[] = [];
    let length = 0;
    const refuse = (error: Error): void => {
      clearTimeout(timer);
      chunks = [];
      request.off("data", keep);
      reject(error);
    };
    const keep = (chunk: Buffer): void => {
      length += chunk.length;
      if (length > maxBytes) refuse(tooLarge());
      else chunks.push(chunk);
    };
    const timer = setTimeout(
      () => refuse(failure("request_timeout", `The request body took over ${BODY_TIMEOUT_MS / SECOND} s to arrive.`)),
      BODY_TIMEOUT_MS,
    );
    request.on("data", keep);
    request.on("error", () =>
      refuse(failure("invalid_request", "The connection closed before the body was complete.")),
    );
    request.on("end", () => {
      clearTimeout(timer);
      resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks));
    });
  });
}
