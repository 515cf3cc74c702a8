import type { Command } from "commander";
import type { Settings } from "../../utils/settings.js";
import { readSettings } from "../settings/read-settings.js";
import { appOptions } from "../with-app.js";

/** The settings alone, for a command that cannot, or must not, open the store. */
export function storeSettings(command: Command): Settings {
  const { env, envFile, sandbox } = appOptions(command);
  return readSettings({ env, envFile, sandbox: sandbox ? {} : undefined, needsCredentials: false });
}
