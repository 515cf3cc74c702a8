import pg from "pg";
import { clientConfig } from "./postgres-pool.js";

export const CHANGE_CHANNEL = "whatsapp_mcp_changes";
const RECONNECT_MS = 250;

/** One connection that listens for commits. It outlasts each watcher, since most sends watch for a moment. */
export class PostgresListener {
  private readonly watchers = new Set<() => void>();
  private client: pg.Client | undefined;
  private clientUrl = "";
  private connecting: Promise<void> | undefined;
  private timers: NodeJS.Timeout[] = [];

  /** Watchers are also woken every `pollMs`, because a connection can die without a word. */
  constructor(
    private readonly url: () => string,
    private readonly pollMs: number,
  ) {}

  async watch(wake: () => void): Promise<() => void> {
    this.watchers.add(wake);
    if (this.timers.length === 0) {
      this.timers = [
        setInterval(() => this.wakeAll(), this.pollMs).unref(),
        setInterval(() => this.stayConnected(), RECONNECT_MS).unref(),
      ];
    }
    this.stayConnected();
    return () => void this.watchers.delete(wake);
  }

  async close(): Promise<void> {
    for (const timer of this.timers) clearInterval(timer);
    await this.connecting;
    this.drop(this.client);
  }

  private stayConnected(): void {
    if (this.connecting || this.watchers.size === 0 || (this.client && this.clientUrl === this.url())) return;
    this.drop(this.client);
    this.connecting = this.connect().finally(() => {
      this.connecting = undefined;
    });
  }

  private async connect(): Promise<void> {
    try {
      this.clientUrl = this.url();
      const client = new pg.Client(clientConfig(this.clientUrl));
      this.client = client;
      client.on("notification", () => this.wakeAll()).on("error", () => this.drop(client));
      await client.connect();
      await client.query(`LISTEN ${CHANGE_CHANNEL}`);
      // Whatever was committed while nobody listened sent us no notification.
      this.wakeAll();
    } catch {
      this.drop(this.client);
    }
  }

  private drop(client: pg.Client | undefined): void {
    if (this.client === client) this.client = undefined;
    client?.end().catch(() => {});
  }

  private wakeAll(): void {
    for (const wake of this.watchers) wake();
  }
}
