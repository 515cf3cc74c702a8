import type { Command } from "commander";
import { listKeys } from "../../access/keys.js";
import { CONSOLE_PATH } from "../../console/route.js";
import { checkPublicUrl } from "../../operations/doctor/sign-in-checks.js";
import { checkNoAuth, type HttpOptions, type HttpServer, startHttpServer } from "../../server/http/server.js";
import { WEBHOOK_PATH } from "../../server/http/webhook-route.js";
import type { App, AppOptions } from "../app.js";
import { commandWith } from "../command-line.js";
import { print } from "../output.js";
import { routesOf } from "../routes.js";
import { appOptions, shutdownSignal, withApp } from "../with-app.js";

export interface ServeFlags {
  host: string;
  port: number;
  /** False for --no-auth. */
  auth?: boolean;
  /** Starts work that needs the server, and is stopped before it. */
  beside?: (app: App, url: string) => { stop(): Promise<void> };
}

/** Serves an open app over HTTP. Closing refuses new calls, and takes webhooks until the sends under way have finished. */
export async function serveApp(app: App, options: HttpOptions): Promise<HttpServer> {
  const { services } = app;
  const sandbox = app.sandbox && { ...app.sandbox, incidents: (await import("../../sandbox/index.js")).INCIDENTS };
  const server = await startHttpServer(services, options, (edge) =>
    routesOf(app, edge, { sandbox, noAuth: options.noAuth }),
  );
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

/** Serves until SIGTERM, SIGINT or `until`. `advise` says how to connect. */
export function serve(
  flags: ServeFlags & { until?: Promise<void> },
  command: Command,
  overrides: Partial<AppOptions> = {},
  advise = usualAdvice(flags, command),
): Promise<void> {
  const options = { host: flags.host, port: flags.port, noAuth: flags.auth === false };
  checkNoAuth(options, overrides.sandbox ?? appOptions(command).sandbox ?? false);
  const run = async (app: App): Promise<void> => {
    const stopped = Promise.race([shutdownSignal(), ...(flags.until ? [flags.until] : [])]);
    const server = await serveApp(app, options);
    try {
      print([...describe(app, server.url), ...(await advise(app, server.url))].join("\n"));
      const beside = flags.beside?.(app, server.url);
      await stopped;
      await beside?.stop();
    } finally {
      await server.close();
    }
  };
  return withApp(command, run, overrides);
}

function describe({ services: { settings } }: App, url: string): string[] {
  const base = settings.publicUrl ?? url;
  const webhook = settings.appSecret ? base + WEBHOOK_PATH : "off until WHATSAPP_APP_SECRET is set; no replies arrive";
  const doubt = checkPublicUrl(settings);
  return [
    settings.sandbox
      ? "Serving the SANDBOX, a stand-in for Meta. No message reaches a real person."
      : `Serving the real number ${settings.phoneNumberIds.join(", ")}. Messages reach real people.`,
    `MCP:      ${url}/mcp${settings.publicUrl ? ` (public: ${base}/mcp)` : ""}`,
    ...(settings.sandbox ? [] : [`Webhook:  ${webhook}`]),
    ...(settings.signIn ? [`Sign-in:  give ChatGPT or claude.ai ${connectable(base)}`] : []),
    ...(doubt ? [`Warning:  ${doubt.summary} ${doubt.fix}`] : []),
  ];
}

function connectable(base: string): string {
  return base.startsWith("https:")
    ? `${base}/mcp. A page then asks for an API key.`
    : "a public https address, once WHATSAPP_MCP_PUBLIC_URL has one. Clients on this machine can sign in now.";
}

export function consoleLine(url: string): string {
  return `Console:  ${url}${CONSOLE_PATH}`;
}

function usualAdvice({ auth }: ServeFlags, command: Command): (app: App, url: string) => Promise<string[]> {
  const { envFile } = appOptions(command);
  return auth === false ? adviseNoAuth : (app, url) => adviseOnKeys(app, url, commandWith({ envFile }));
}

async function adviseNoAuth(_app: App, url: string): Promise<string[]> {
  return [consoleLine(url), "Authentication is off: any program on this machine can use the sandbox."];
}

export async function adviseOnKeys({ services }: App, url: string, command: string): Promise<string[]> {
  const { oauth, sandbox } = services.settings;
  const create = `${command}${sandbox ? " --sandbox" : ""} keys create`;
  const canConnect = oauth || (await listKeys(services)).some((key) => key.status === "active");
  return [
    consoleLine(url),
    `          It asks for an admin key. Make one: ${create} --name console --scope admin`,
    ...(canConnect ? [] : [`No client can connect yet. Make a key: ${create} --name my-agent`]),
  ];
}
