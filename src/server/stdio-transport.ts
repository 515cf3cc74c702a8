import type { Readable, Writable } from "node:stream";
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import type { JSONRPCMessage } from "@modelcontextprotocol/sdk/types.js";
import { isRecord, parseJson } from "../utils/json.js";
import { excessOfJson } from "../utils/json-shape.js";
import { MEGABYTE } from "../utils/sizes.js";
import { INVALID_REQUEST, PARSE_ERROR } from "./protocol-error.js";

/** Room for a 16 MB file as base64. */
const MAX_LINE_BYTES = 24 * MEGABYTE;
const NEWLINE = 0x0a;
const EDGE_BYTES = 200;
/** A line of this length is quick to parse, whatever its shape. */
const SHORT_LINE_BYTES = 32 * 1024;

/**
 * JSON-RPC lines on a pair of streams. The SDK's own transport closes on a long line and is silent
 * about a broken one; this answers both and goes on.
 */
export class StdioTransport implements Transport {
  onmessage?: (message: JSONRPCMessage) => void;
  onclose?: () => void;
  private parts: Buffer[] = [];
  private length = 0;
  private unwritten = "";

  constructor(
    private readonly input: Readable,
    private readonly output: Writable,
  ) {}

  async start(): Promise<void> {
    this.input.on("data", this.read).on("end", this.endLine);
  }

  /** Answers that one commit releases together go out in one write. */
  async send(message: object): Promise<void> {
    if (this.unwritten === "") process.nextTick(this.flush);
    this.unwritten += `${JSON.stringify(message)}\n`;
  }

  /** Stops taking requests. Those under way can still be answered. */
  stopReading(): void {
    this.input.off("data", this.read).off("end", this.endLine).pause();
  }

  async close(): Promise<void> {
    this.stopReading();
    this.flush();
    this.onclose?.();
  }

  private readonly flush = (): void => {
    if (this.unwritten !== "" && this.output.writable) this.output.write(this.unwritten);
    this.unwritten = "";
  };

  private readonly read = (chunk: Buffer): void => {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE, start)) {
      this.keep(chunk.subarray(start, end));
      this.endLine();
      start = end + 1;
    }
    if (start < chunk.length) this.keep(chunk.subarray(start));
  };

  /** Of a line over the limit only the two ends are kept, where its id is. */
  private keep(part: Buffer): void {
    this.length += part.length;
    this.parts.push(part);
    if (this.length > MAX_LINE_BYTES) this.parts.splice(1, this.parts.length - 3);
  }

  private readonly endLine = (): void => {
    const { parts, length } = this;
    this.parts = [];
    this.length = 0;
    const bytes = parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
    const line = bytes.toString().trim();
    const excess = length > SHORT_LINE_BYTES ? excessOfJson(bytes) : undefined;
    if (length > MAX_LINE_BYTES) {
      this.refuse(
        idAtEdge(line),
        INVALID_REQUEST,
        `The request has ${length} bytes; the limit is ${MAX_LINE_BYTES}. Give a large file by path or url.`,
      );
    } else if (excess) {
      this.refuse(idAtEdge(line), INVALID_REQUEST, `The JSON ${excess.problem}.`);
    } else if (line !== "") {
      this.accept(parseJson(line));
    }
  };

  private accept(message: unknown): void {
    if (message === undefined) this.refuse(null, PARSE_ERROR, "The line is not valid JSON.");
    else if (!isRecord(message)) this.refuse(null, INVALID_REQUEST, "Each line must hold one JSON-RPC object.");
    else if (message.jsonrpc !== "2.0" || !isRecord(message.params ?? {})) {
      this.refuse(
        message.id ?? null,
        INVALID_REQUEST,
        'A message needs jsonrpc "2.0", and its params must be an object.',
      );
    } else this.onmessage?.(message as JSONRPCMessage);
  }

  private refuse(id: unknown, code: number, message: string): void {
    void this.send({ jsonrpc: "2.0", id, error: { code, message } });
  }
}

/** Clients put the id either before the params or last. */
function idAtEdge(line: string): unknown {
  const head = /"id"\s*:\s*(\d+|"[^"\\]*")/.exec(line.slice(0, EDGE_BYTES).split('"params"')[0] ?? "");
  const tail = /"id"\s*:\s*(\d+|"[^"\\]*")\s*\}$/.exec(line.slice(-EDGE_BYTES));
  return parseJson((head ?? tail)?.[1] ?? "null");
}
