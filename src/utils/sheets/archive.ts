/** The zipped XML files that a workbook is made of, read as streams of bounded size. */
import { crc32 } from "node:zlib";
import { SaxesParser } from "saxes";
import { type Entry, fromBuffer, type ZipFile } from "yauzl";
import { MEGABYTE } from "../sizes.js";
import { SheetError, swells } from "./sheet.js";

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Names come without their namespace prefix. `text` is what stood since the last tag. */
export interface XmlHandlers {
  open?(name: string, attributes: Attributes): void;
  close?(name: string, text: string): void;
}

const MAX_PARTS = 5000;
const MAX_DEPTH = 64;
/** A cell holds 32,767 characters at most. */
const MAX_BETWEEN_TAGS = 1024 * 1024;

export function damaged(cause?: unknown): SheetError {
  if (cause instanceof SheetError) return cause;
  return new SheetError("is a damaged or incomplete workbook. Open it in a spreadsheet and save it again", { cause });
}

export class Archive {
  private constructor(
    private readonly zip: ZipFile,
    private readonly parts: ReadonlyMap<string, Entry>,
  ) {}

  static open(bytes: Buffer): Promise<Archive> {
    return new Promise((resolve, reject) => {
      fromBuffer(bytes, { lazyEntries: true }, (error, zip) => {
        if (error) return reject(damaged(error));
        if (zip.entryCount > MAX_PARTS) return reject(swells(`it has ${zip.entryCount} parts`));
        const parts = new Map<string, Entry>();
        zip.on("entry", (entry: Entry) => {
          parts.set(entry.fileName.toLowerCase(), entry);
          zip.readEntry();
        });
        zip.on("error", (cause) => reject(damaged(cause)));
        zip.on("end", () => resolve(new Archive(zip, parts)));
        zip.readEntry();
      });
    });
  }

  has(path: string): boolean {
    return this.parts.has(path.toLowerCase());
  }

  /** The stream fails if the part is longer than it claims, so the claim can be trusted. */
  async *text(path: string, maxMegabytes: number): AsyncGenerator<string> {
    const entry = this.parts.get(path.toLowerCase());
    if (!entry) throw damaged();
    const megabytes = Math.ceil(entry.uncompressedSize / MEGABYTE);
    if (megabytes > maxMegabytes) throw swells(`a part unpacks to ${megabytes} MB, and the limit is ${maxMegabytes}`);
    const decoder = new TextDecoder();
    try {
      const stream = await new Promise<AsyncIterable<Buffer>>((resolve, reject) =>
        this.zip.openReadStream(entry, (error, opened) => (error ? reject(damaged(error)) : resolve(opened))),
      );
      let checksum = 0;
      for await (const chunk of stream) {
        checksum = crc32(chunk, checksum);
        yield decoder.decode(chunk, { stream: true });
      }
      // One wrong digit would be somebody else's number.
      if (checksum !== entry.crc32) throw damaged();
    } catch (error) {
      throw damaged(error);
    }
  }

  /** Yields after each piece, so that the caller can pass on what its handlers have gathered. */
  async *parse(path: string, maxMegabytes: number, { open, close }: XmlHandlers): AsyncGenerator<void> {
    const parser = new SaxesParser({ position: false });
    let [text, depth, sinceTag] = ["", 0, 0];
    const addText = (more: string): void => {
      text += more;
    };
    parser.on("text", addText);
    parser.on("cdata", addText);
    parser.on("opentag", ({ name, attributes }) => {
      if (++depth > MAX_DEPTH) throw damaged();
      text = "";
      sinceTag = 0;
      open?.(localName(name), attributes as Attributes);
    });
    parser.on("closetag", ({ name }) => {
      depth--;
      close?.(localName(name), text);
    });
    try {
      for await (const piece of this.text(path, maxMegabytes)) {
        sinceTag += piece.length;
        if (sinceTag > MAX_BETWEEN_TAGS) throw swells("a cell holds over a million characters");
        parser.write(piece);
        yield;
      }
      parser.close();
    } catch (error) {
      throw damaged(error);
    }
  }

  async parseWhole(path: string, maxMegabytes: number, handlers: XmlHandlers): Promise<void> {
    for await (const _ of this.parse(path, maxMegabytes, handlers));
  }
}

export function localName(name: string): string {
  return name.slice(name.indexOf(":") + 1);
}

export function isTrue(attribute: string | undefined): boolean {
  return attribute === "1" || attribute === "true";
}
