import { resolve } from "node:path";
import type { Command } from "commander";
import { localCaller } from "../../context/call.js";
import { streamMedia } from "../../inbox/media/retrieve.js";
import { newId } from "../../utils/ids.js";
import { writeNewFile } from "../new-file.js";
import { asOperator } from "../operator-action.js";
import { print } from "../output.js";
import { shutdownSignal, withApp } from "../with-app.js";

/** Writes a message's file, of any size, to a new file. */
export function saveMedia(id: string, file: string, command: Command): Promise<void> {
  return withApp(command, async ({ services }) => {
    const cancel = new AbortController();
    void shutdownSignal().then(() => cancel.abort());
    const call = {
      services,
      caller: localCaller(services.settings),
      requestId: newId("req", services.clock.now()),
      signal: cancel.signal,
    };
    const { size, mimeType } = await asOperator(services, "media.save", async () => {
      const media = await streamMedia(call, id);
      return { ...media, size: await writeNewFile(file, media.body, cancel.signal) };
    });
    print(`Saved ${size} bytes (${mimeType}) to ${resolve(file)}`);
  });
}
