import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { freePort } from "../../test/support/ports.js";

export type Variables = Record<string, string>;

/** Starts Node with only these variables. It does not outlive the benchmark. */
export function startNode(args: readonly string[], env: Variables): ChildProcess {
  const child = spawn(process.execPath, args, { env, stdio: ["pipe", "pipe", "inherit"] });
  const kill = (): void => void child.kill("SIGKILL");
  process.on("exit", kill);
  child.on("exit", (code) => {
    process.off("exit", kill);
    if (!child.killed) throw new Error(`${args.join(" ")} ended by itself, with code ${code}`);
  });
  return child;
}

export async function stop(child: ChildProcess): Promise<void> {
  const exited = once(child, "exit");
  child.kill();
  await exited;
}

/** Starts a server whose last argument is its port, and resolves once it listens. */
export async function startServer(
  args: readonly string[],
  env: Variables,
): Promise<{ child: ChildProcess; url: string }> {
  const port = await freePort();
  const child = startNode([...args, String(port)], env);
  child.stdout?.resume();
  for (let attempt = 0; attempt < 400; attempt++) {
    const socket = connect(port, "127.0.0.1");
    const listening = await once(socket, "connect").then(Boolean, () => false);
    socket.destroy();
    if (listening) return { child, url: `http://127.0.0.1:${port}` };
    await delay(25);
  }
  throw new Error(`${args[0]} did not start`);
}
