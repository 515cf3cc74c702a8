import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";

/** One `serve` process, which comes back on the same port. */
export class Replica {
  readonly url: string;
  /** Exits that nobody asked for, and errors that the product calls its own bugs. */
  readonly troubles: string[] = [];
  private child: ChildProcess | undefined;

  constructor(
    private readonly cli: string,
    private readonly env: Record<string, string>,
    private readonly port: number,
  ) {
    this.url = `http://127.0.0.1:${port}`;
    process.on("exit", () => this.child?.kill("SIGKILL"));
  }

  async start(): Promise<void> {
    const child = spawn(process.execPath, [this.cli, "serve", "--port", String(this.port)], { env: this.env });
    this.child = child;
    let log = "";
    let serving = false;
    child.stdout.on("data", () => {
      serving = true;
    });
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      log = (log + text).slice(-2000);
      const bugs = text.split("\n").filter((line) => /"code":"internal_error"|could not be applied/.test(line));
      this.troubles.push(...bugs);
    });
    child.on("exit", (code) => {
      if (this.child === child) this.troubles.push(`a replica exited by itself with ${code}: ${log}`);
    });
    while (!serving) {
      if (child.exitCode !== null) throw new Error(`A replica did not start: ${log}`);
      await delay(20);
    }
  }

  async kill(): Promise<void> {
    const { child } = this;
    this.child = undefined;
    if (child?.kill("SIGKILL")) await once(child, "exit");
  }
}
