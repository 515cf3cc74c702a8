import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { accessSync, constants, statSync } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import type { Services } from "../../context/services.js";
import { awaitAtMost, systemClock } from "../../utils/clock.js";
import { invalidArgument } from "../../utils/errors/failures.js";

export type Variables = Readonly<Record<string, string | undefined>>;

/** The operator's agent. */
export interface AgentCommand {
  argv: readonly [string, ...string[]];
  /** As `environmentFor` returns it. */
  env: Variables;
  /** Passes on what it prints, which may hold customers' words. */
  showOutput?: boolean;
}

/** What one run is given. */
export interface Assignment {
  /** Goes to standard input, and nowhere else: it holds the customer's words. */
  input: string;
  url: string;
  key: string;
}

/** Ends a run: SIGTERM at once, and SIGKILL after the grace. */
export interface Stop {
  signal: AbortSignal;
  graceMs: number;
}

/** Our settings, the Postgres driver's, and where systemd keeps a service's secrets. */
const OURS = /^(?:WHATSAPP_|PG[A-Z]+$|CREDENTIALS_DIRECTORY$)/i;
const WINDOWS = process.platform === "win32";

/** The server's environment without its settings, and without any other variable that repeats one of its secrets. */
export function environmentFor({ redactor, settings }: Services, env: Variables): Variables {
  const { accessToken, appSecret, previousAppSecret, verifyToken, databaseUrl } = settings;
  const short = [accessToken, appSecret, previousAppSecret, verifyToken].map((secret) => secret?.current());
  const isSecret = (value: string): boolean =>
    redactor.known(value) !== value || (value !== "" && [...short, databaseUrl].includes(value));
  const kept = Object.fromEntries(
    Object.entries(env).filter(([name, value]) => !OURS.test(name) && !isSecret(value ?? "")),
  );
  if (!Object.keys(kept).some((name) => /^(?:https?|all)_proxy$/i.test(name))) return kept;
  // Or the agent would hand its key to the proxy, which cannot reach this machine's loopback anyway.
  const direct = [kept.no_proxy ?? kept.NO_PROXY, "127.0.0.1"].filter(Boolean).join(",");
  return { ...kept, no_proxy: direct, NO_PROXY: direct };
}

/** A misspelt command is refused at the start, and not found out by the first customer. */
export function checkCommand({ argv: [program], env }: AgentCommand): void {
  if (WINDOWS) return;
  const folders = program.includes("/") ? ["."] : (env.PATH ?? "/usr/bin:/bin").split(delimiter);
  if (folders.some((folder) => isProgram(resolve(folder, program)))) return;
  const hint = /\s/.test(program)
    ? " No shell is used, so give each argument by itself, without quotes around them all."
    : "";
  throw invalidArgument("command", `${JSON.stringify(program)} is not a program that can be run.${hint}`);
}

export function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Says how the command ended, unless it had to be stopped. Its process group ends with it. */
export async function runCommand(
  command: AgentCommand,
  { input, url, key }: Assignment,
  stop: Stop,
): Promise<string | undefined> {
  let folder: string | undefined;
  try {
    folder = await mkdtemp(join(tmpdir(), "whatsapp-turn-"));
    const config = join(folder, "mcp.json");
    const whatsapp = { type: "http", url, headers: { Authorization: `Bearer ${key}` } };
    await writeFile(config, JSON.stringify({ mcpServers: { whatsapp } }), { mode: 0o600 });
    const env = { ...command.env, WHATSAPP_TURN_URL: url, WHATSAPP_TURN_KEY: key, WHATSAPP_TURN_CONFIG: config };
    return await supervise({ ...command, env }, input, stop);
  } catch (error) {
    return `could not start (${(error as NodeJS.ErrnoException).code})`;
  } finally {
    if (folder) await rm(folder, { recursive: true, force: true });
  }
}

async function supervise(
  { argv, env, showOutput }: AgentCommand,
  input: string,
  stop: Stop,
): Promise<string | undefined> {
  if (stop.signal.aborted) return undefined;
  const [program, ...args] = argv;
  const output = showOutput ? "inherit" : "ignore";
  // A process group of its own, so that its children can be ended with it.
  const child = spawn(program, args, { env, stdio: ["pipe", output, output], detached: !WINDOWS });
  const exited = once(child, "exit");
  // A command need not read its input.
  child.stdin?.on("error", () => {}).end(input);
  const end = async (): Promise<void> => {
    signalGroup(child, "SIGTERM");
    await awaitAtMost(
      systemClock,
      stop.graceMs,
      exited.catch(() => {}),
    );
    signalGroup(child, "SIGKILL");
  };
  stop.signal.addEventListener("abort", end);
  try {
    const [code, signal] = await exited;
    return stop.signal.aborted ? undefined : signal ? `killed by ${signal}` : `exit ${code}`;
  } finally {
    stop.signal.removeEventListener("abort", end);
    signalGroup(child, "SIGKILL");
  }
}

function signalGroup(child: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (WINDOWS) child.kill(signal);
    else if (child.pid) process.kill(-child.pid, signal);
  } catch {
    // They have all gone already.
  }
}
