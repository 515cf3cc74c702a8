import { setMaxListeners } from "node:events";
import type { Clock } from "./clock.js";
import type { Logger } from "./logger.js";

/** Work that no caller waits for. Its failures are logged, and shutdown waits for it. */
export class Background {
  private readonly running = new Set<Promise<unknown>>();
  private readonly stopper = new AbortController();

  constructor(
    private readonly clock: Clock,
    private readonly log: Logger,
  ) {
    // Every waiting call listens for shutdown.
    setMaxListeners(0, this.stopper.signal);
  }

  /** Aborts when the process begins to shut down. */
  get stopping(): AbortSignal {
    return this.stopper.signal;
  }

  run(name: string, work: Promise<unknown>): void {
    const tracked: Promise<unknown> = work
      .catch((error: unknown) => this.log.warn({ error }, `${name} failed`))
      .finally(() => this.running.delete(tracked));
    this.running.add(tracked);
  }

  /** Runs `work` once every `intervalMs`, never two at a time, until shutdown. */
  every(name: string, intervalMs: number, work: () => Promise<unknown>): void {
    const loop = async (): Promise<void> => {
      let failing = false;
      for (;;) {
        await this.clock.sleep(intervalMs, this.stopping);
        if (this.stopping.aborted) return;
        try {
          await work();
          failing = false;
        } catch (error) {
          // One line for an outage, not one a second.
          if (!failing) this.log.warn({ error }, `${name} failed`);
          failing = true;
        }
      }
    };
    this.run(name, loop());
  }

  stop(): void {
    this.stopper.abort();
  }

  async finished(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running);
  }
}
