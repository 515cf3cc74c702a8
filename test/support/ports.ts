import { once } from "node:events";
import { createServer } from "node:net";

/**
 * A port that is free now. It lies below those that systems give to outgoing connections,
 * so that none takes it while its server restarts.
 */
export async function freePort() {
  for (;;) {
    const port = 12_000 + Math.floor(Math.random() * 20_000);
    const server = createServer().listen(port, "127.0.0.1");
    try {
      await once(server, "listening");
    } catch (error) {
      if (error.code === "EADDRINUSE") continue;
      throw error;
    }
    await once(server.close(), "close");
    return port;
  }
}
