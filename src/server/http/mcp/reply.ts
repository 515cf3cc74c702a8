import { SECOND } from "../../../utils/clock.js";
import { MEGABYTE } from "../../../utils/sizes.js";
import { type Exchange, respondJson } from "../respond.js";

/** A client that has stopped reading its stream is cut off here. */
const MAX_UNREAD_BYTES = MEGABYTE;
const STALLED_READER_MS = 15 * SECOND;

/** The answer to one HTTP request: plain JSON, unless something has to be said before the result. */
export class Reply {
  private streaming = false;

  constructor(readonly exchange: Exchange) {}

  get canStream(): boolean {
    return /text\/event-stream|\*\/\*/.test(this.exchange.request.headers.accept ?? "*/*");
  }

  get isOver(): boolean {
    const { response } = this.exchange;
    return response.writableEnded || response.destroyed;
  }

  openStream(): void {
    if (this.streaming || this.isOver) return;
    this.streaming = true;
    this.exchange.response
      .writeHead(200, {
        "Content-Type": "text/event-stream",
        "Cache-Control": "no-store, no-transform",
        "X-Accel-Buffering": "no",
      })
      .flushHeaders();
  }

  send(message: object): void {
    this.write(eventOf(message));
  }

  /** Proxies close a connection that stays silent. */
  keepAlive(): void {
    this.write(": waiting\n\n");
  }

  /** Ends with one message, a batch of them, or, for a call that was cancelled, none. */
  finish(answer: object | object[] | undefined, status = 200): void {
    if (this.isOver) return;
    if (answer && !this.streaming) {
      respondJson(this.exchange, status, answer);
    } else {
      this.openStream();
      this.exchange.response.end([answer ?? []].flat().map(eventOf).join(""));
    }
    // A large answer that nobody reads would stay in memory for as long as the connection.
    const { response } = this.exchange;
    if (response.writableLength > 0) response.setTimeout(STALLED_READER_MS);
  }

  accepted(): void {
    this.exchange.response.writeHead(202, { "Content-Length": 0 }).end();
  }

  private write(text: string): void {
    if (this.isOver || !this.canStream) return;
    this.openStream();
    const { response } = this.exchange;
    if (response.writableLength > MAX_UNREAD_BYTES) response.destroy();
    else response.write(text);
  }
}

function eventOf(message: object): string {
  return `event: message\ndata: ${JSON.stringify(message)}\n\n`;
}
