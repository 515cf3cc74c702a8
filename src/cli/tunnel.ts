import { spawn } from "node:child_process";
import { once } from "node:events";
import { delimiter, isAbsolute, join } from "node:path";
import { createInterface } from "node:readline";
import { stopped } from "../operations/setup/meta-pages.js";
import { isProgram } from "../turns/answering/command.js";
import { awaitAtMost, SECOND, systemClock } from "../utils/clock.js";
import type { Environment } from "./settings/environment.js";

/** Its own errors name api.trycloudflare.com. */
const ADDRESS = /https:\/\/(?!api\.)[a-z0-9-]+\.trycloudflare\.com(?![\w.-])/;
const CONNECTED = /Registered tunnel connection/;
const ADDRESS_MS = 45 * SECOND;
const CONNECT_MS = 5 * SECOND;
const CLOSE_MS = 2 * SECOND;
const LINES_KEPT = 3;

export const INSTALL_CLOUDFLARED =
  "Install cloudflared (https://developers.cloudflare.com/cloudflare-one/connections/connect-networks/downloads), or set WHATSAPP_MCP_PUBLIC_URL to an HTTPS address that leads to this port.";

export interface Tunnel {
  url: string;
  /** Resolves when cloudflared has ended, to its last words. */
  ended: Promise<string>;
  close(): Promise<void>;
}

export function findCloudflared({ PATH, Path }: Environment): string | undefined {
  const name = process.platform === "win32" ? "cloudflared.exe" : "cloudflared";
  const folders = (PATH ?? Path ?? "").split(delimiter).filter(isAbsolute);
  return folders.map((folder) => join(folder, name)).find(isProgram);
}

/** Opens one of Cloudflare's quick tunnels, which needs no account and has a new address each time. */
export async function openTunnel(env: Environment, localUrl: string, signal?: AbortSignal): Promise<Tunnel> {
  const program = findCloudflared(env);
  if (!program) throw stopped("A tunnel needs cloudflared, which is not on the PATH.", INSTALL_CLOUDFLARED);
  const child = spawn(program, ["tunnel", "--no-autoupdate", "--url", localUrl], {
    env: Object.fromEntries(Object.entries(env).filter(([name]) => !name.startsWith("WHATSAPP_"))),
    stdio: ["ignore", "pipe", "pipe"],
    signal,
  });
  const kill = (): void => void child.kill("SIGKILL");
  process.once("exit", kill);
  const lastLines: string[] = [];
  const readers = [child.stdout, child.stderr].map((input) => createInterface({ input }));
  const onLine = (listener: (line: string) => void): void => {
    for (const reader of readers) reader.on("line", listener);
  };
  onLine((line) => lastLines.push(line) > LINES_KEPT && lastLines.shift());
  const said = (pattern: RegExp): Promise<string> =>
    new Promise((resolve) =>
      onLine((line) => {
        const match = pattern.exec(line);
        if (match) resolve(match[0]);
      }),
    );
  const ended = once(child, "close").then(
    () => lastLines.join("\n"),
    (error: Error) => error.message,
  );
  const close = async (): Promise<void> => {
    child.kill("SIGTERM");
    // Left alone, it waits half a minute for open requests.
    await awaitAtMost(systemClock, CLOSE_MS, ended);
    kill();
    process.off("exit", kill);
  };

  const connected = said(CONNECTED);
  const url = await awaitAtMost(systemClock, ADDRESS_MS, Promise.race([said(ADDRESS), ended.then(() => undefined)]));
  if (!url) {
    await close();
    const cure =
      "Check that this machine can reach trycloudflare.com, or set WHATSAPP_MCP_PUBLIC_URL to an address of your own.";
    throw stopped(`cloudflared gave no address. Its last words:\n${lastLines.join("\n")}`, cure);
  }
  await awaitAtMost(systemClock, CONNECT_MS, Promise.race([connected, ended]));
  return { url, ended, close };
}
