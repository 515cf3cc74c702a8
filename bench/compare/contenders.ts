import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT } from "../measuring.js";
import type { Variables } from "./processes.js";

export const NUMBER_ID = "300000000000001";
export const APP_SECRET = "benchmark-app-secret";
const CREDENTIALS = { WHATSAPP_ACCESS_TOKEN: "benchmark-access-token", WHATSAPP_PHONE_NUMBER_ID: NUMBER_ID };
const RECIPIENTS = 1000;

export interface Contender {
  args: string[];
  /** Each call gives the settings for a new, empty store. */
  env(): Variables;
  /** The params of a `tools/call` that sends one text. */
  send(index: number): object;
}

/** A thousand people in turn, all in the range that is kept for fiction. */
export function recipient(index: number): string {
  return `447700900${String(index % RECIPIENTS).padStart(3, "0")}`;
}

function text(index: number): string {
  return `Your order ${index} has left our warehouse and should reach you tomorrow.`;
}

/** Ledger, audit and durability as shipped; rate limits off; no wait for a verdict. */
export function ourServer(cli: string, mockUrl: string, scratch: string): Contender {
  let stores = 0;
  return {
    args: [cli],
    env: () => ({
      ...CREDENTIALS,
      WHATSAPP_GRAPH_URL: mockUrl,
      WHATSAPP_APP_SECRET: APP_SECRET,
      WHATSAPP_MCP_DATA_DIR: join(scratch, `store-${++stores}`),
      WHATSAPP_MCP_CALLS_PER_MINUTE: "0",
      WHATSAPP_MCP_SENDS_PER_DAY: "0",
      WHATSAPP_MCP_SENDS_PER_SECOND: "0",
      WHATSAPP_MCP_RECIPIENT_BURST: "0",
      WHATSAPP_MCP_HTTP_REQUESTS_PER_MINUTE: "0",
    }),
    send: (index) => ({
      name: "send_message",
      arguments: { to: `+${recipient(index)}`, body: text(index), waitSeconds: 0 },
    }),
  };
}

export function peerServer(mockUrl: string): Contender {
  const folder = join(ROOT, "bench", "peer");
  const main = join(folder, "node_modules/@codespar/mcp-whatsapp-cloud/dist/index.js");
  if (!existsSync(main)) execFileSync("npm", ["ci", "--ignore-scripts"], { cwd: folder, stdio: "inherit" });
  return {
    args: ["--import", pathToFileURL(join(folder, "redirect.mjs")).href, main],
    env: () => ({ ...CREDENTIALS, BENCH_MOCK_URL: mockUrl }),
    send: (index) => ({ name: "send_text_message", arguments: { to: recipient(index), body: text(index) } }),
  };
}
