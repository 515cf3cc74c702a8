import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { SANDBOX, type Sandbox, startSandbox } from "../sandbox/index.js";
import type { Clock } from "../utils/clock.js";
import type { Secret, Settings } from "../utils/settings.js";

export function startStandIn(dataDir: string, clock: Clock): Promise<Sandbox> {
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  return startSandbox({ clock, stateFile: join(dataDir, "meta.db") });
}

/** The settings that point the product at a sandbox, by variable name. */
export function standInVariables(sandbox: Sandbox): Record<string, string> {
  return {
    WHATSAPP_GRAPH_URL: sandbox.url,
    WHATSAPP_ACCESS_TOKEN: SANDBOX.accessToken,
    WHATSAPP_PHONE_NUMBER_ID: SANDBOX.phoneNumberId,
    WHATSAPP_BUSINESS_ACCOUNT_ID: SANDBOX.businessAccountId,
    WHATSAPP_APP_ID: SANDBOX.appId,
    WHATSAPP_APP_SECRET: SANDBOX.appSecret,
    WHATSAPP_VERIFY_TOKEN: SANDBOX.verifyToken,
  };
}

/** With `--sandbox` there is no secret file to edit, so fixing an incident also hands over its new secret. */
export function followCredentials(settings: Settings, sandbox: Sandbox): void {
  const following = (read: () => string): Secret => ({ current: read, reload: () => false });
  settings.accessToken = following(() => sandbox.credentials().accessToken);
  settings.appSecret = following(() =>
    sandbox.activeIncidents().includes("app-secret-rotated") ? SANDBOX.appSecret : sandbox.credentials().appSecret,
  );
}
