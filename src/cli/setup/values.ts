import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import type { Settings } from "../../utils/settings.js";
import type { GlobalFlags } from "../command-line.js";
import { dataDirOf, type Environment, loadEnvironment, withNothingReal } from "../settings/environment.js";
import { expandPath } from "../settings/saved-text.js";
import { VARIABLES } from "../settings/variables.js";
import type { Account } from "./account.js";
import type { SettingsFile } from "./settings-file.js";

export const PUBLIC_URL = "WHATSAPP_MCP_PUBLIC_URL";

/** The environment, over `--env-file`, over what an earlier run saved. A rehearsal takes nothing real from the first two. */
export function givenEnvironment(env: Environment, { sandbox, envFile }: GlobalFlags, file: SettingsFile): Environment {
  // The file that is about to be written need not exist yet.
  const isAhead = envFile !== undefined && expandPath(envFile) === file.path && !existsSync(file.path);
  const given = loadEnvironment(env, isAhead ? undefined : envFile);
  return loadEnvironment(sandbox ? withNothingReal(given) : given, file.existing);
}

/** What the file needs in order to work alone, from any folder. The public address is saved once it has worked. */
export function valuesToSave(
  given: Environment,
  settings: Settings,
  account: Account,
  saved: Environment,
): Record<string, string> {
  const values: Record<string, string> = {};
  const secret = (name: string, known: string | undefined, value: string): void => {
    // One that is kept in a file stays there.
    if (known !== value || given[`${name}_FILE`] === undefined) values[name] = value;
  };
  const verifyToken = settings.verifyToken?.current();
  secret("WHATSAPP_ACCESS_TOKEN", settings.accessToken.current(), account.token);
  secret("WHATSAPP_APP_SECRET", settings.appSecret?.current(), account.secret);
  secret("WHATSAPP_VERIFY_TOKEN", verifyToken, verifyToken ?? randomBytes(24).toString("hex"));
  values.WHATSAPP_APP_ID = account.appId;
  values.WHATSAPP_BUSINESS_ACCOUNT_ID = account.accountId;
  values.WHATSAPP_PHONE_NUMBER_ID = account.numberIds.join(",");

  for (const variable of VARIABLES) {
    if (variable.name in values || variable.name === PUBLIC_URL) continue;
    for (const name of variable.secret ? [variable.name, `${variable.name}_FILE`] : [variable.name]) {
      const value = given[name];
      if (value !== undefined)
        values[name] = value !== saved[name] && /_(FILE|DIR)$/.test(name) ? expandPath(value) : value;
    }
  }
  // A desktop app does not pass this variable on, and its agent would look in another store than `serve` fills.
  if (given.XDG_DATA_HOME) values.WHATSAPP_MCP_DATA_DIR ??= dataDirOf(given, false);
  return values;
}
