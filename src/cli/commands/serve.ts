import type { Command } from "commander";
import { listKeys } from "../../messaging/keys.js";
import { checkNoAuth, type HttpOptions, type HttpServer, startHttpServer } from "../../server/http/server.js";
import { WEBHOOK_PATH } from "../../server/http/webhook-route.js";
import type { App, AppOptions } from "../app.js";
import { print } from "../output.js";
import { routesOf } from "../routes.js";
import { appOptions, shutdownSignal, withApp } from "../with-app.js";

export interface ServeFlags {
  host: string;
  port: number;
  /** False for --no-auth. */
  auth?: boolean;
}

/** Serves an open app over HTTP. Closing refuses new calls, and takes webhooks until the sends under way have finished. */
export async function serveApp(app: App, options: HttpOptions): Promise<HttpServer> {
  const { services } = app;
  const server = await startHttpServer(services, options, (edge) => routesOf(app, edge));
  const close = async (): Promise<void> => {
    await app.drain();
    await server.close();
  };
  try {
    if (services.settings.appSecret) await services.webhooks.startListening();
  } catch (error) {
    await close();
    throw error;
  }
  app.startUpkeep();
  return { url: server.url, close };
}

/** Serves until SIGTERM or SIGINT. `advise` says how to connect. */
export function serve(
  flags: ServeFlags,
  command: Command,
  overrides: Partial<AppOptions> = {},
  advise: (app: App, mcpUrl: string) => Promise<string[]> = flags.auth === false ? adviseNoAuth : adviseOnKeys,
): Promise<void> {
  const options = { host: flags.host, port: flags.port, noAuth: flags.auth === false };
  checkNoAuth(options, overrides.sandbox ?? appOptions(command).sandbox ?? false);
  const run = async (app: App): Promise<void> => {
    const stopped = shutdownSignal();
    const server = await serveApp(app, options);
    try {
      print([...describe(app, server.url), ...(await advise(app, `${server.url}/mcp`))].join("\n"));
      await stopped;
    } finally {
      await server.close();
    }
  };
  return withApp(command, run, overrides);
}

function describe({ services: { settings } }: App, url: string): string[] {
  const base = settings.publicUrl ?? url;
  const webhook = settings.appSecret ? base + WEBHOOK_PATH : "off until WHATSAPP_APP_SECRET is set; no replies arrive";
  return [
    settings.sandbox
      ? "Serving the SANDBOX, a stand-in for Meta. No message reaches a real person."
      : `Serving the real number ${settings.phoneNumberIds.join(", ")}. Messages reach real people.`,
    `MCP:      ${url}/mcp${settings.publicUrl ? ` (public: ${base}/mcp)` : ""}`,
    ...(settings.sandbox ? [] : [`Webhook:  ${webhook}`]),
  ];
}

async function adviseNoAuth(): Promise<string[]> {
  return ["Authentication is off: any program on this machine can use the sandbox."];
}

export async function adviseOnKeys({ services }: App, _mcpUrl: string, command = "whatsapp-mcp"): Promise<string[]> {
  const { oauth, sandbox } = services.settings;
  if (oauth || (await listKeys(services)).some((key) => key.status === "active")) return [];
  return [
    `No client can connect yet. Make a key: ${command}${sandbox ? " --sandbox" : ""} keys create --name my-agent`,
  ];
}
