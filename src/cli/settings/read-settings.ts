import { checkGraphUrl } from "../../graph/request-safety.js";
import { type Clock, systemClock } from "../../utils/clock.js";
import type { OAuthSettings, Settings, TranscribeSettings } from "../../utils/settings.js";
import { dataDirOf, type Environment, mergeEnvironment, settingsFailure, withNothingReal } from "./environment.js";
import { expandPath } from "./saved-text.js";
import { fixedSecret } from "./secrets.js";
import * as parse from "./value-parsers.js";
import { VariableReader } from "./variable-reader.js";

export { dataDirOf, type Environment, hasAnyCredentials, loadEnvironment } from "./environment.js";

export interface SettingsSources {
  env: Environment;
  envFile?: string;
  /** The stand-in's token, ids, secrets and Graph URL, by variable name. No real credential is then read. */
  sandbox?: Record<string, string>;
  /** False for commands that only touch the store. */
  needsCredentials?: boolean;
  /** Paces the re-reading of secret files. */
  clock?: Pick<Clock, "now">;
}

/** Reads and checks every setting. Throws one `invalid_settings` failure that names all mistakes. */
export function readSettings(sources: SettingsSources): Settings {
  const { sandbox, needsCredentials = true, clock = systemClock } = sources;
  const mistakes: string[] = [];
  const warnings: string[] = [];
  const given = mergeEnvironment(sources.env, sources.envFile, mistakes, warnings);
  const environment = sandbox ? { ...withNothingReal(given), ...sandbox } : given;
  const read = new VariableReader(environment, mistakes, clock);
  const count = parse.wholeNumber(0);

  if (needsCredentials) requireCredentials(read);
  const databaseUrl = read.secret("WHATSAPP_MCP_DATABASE_URL", parse.databaseUrl);
  const publicUrl = read.optional("WHATSAPP_MCP_PUBLIC_URL", parse.webUrl);
  const settings: Settings = {
    sandbox: sandbox !== undefined,
    warnings,

    accessToken: read.secret("WHATSAPP_ACCESS_TOKEN", parse.accessToken) ?? fixedSecret(""),
    phoneNumberIds: read.optional("WHATSAPP_PHONE_NUMBER_ID", parse.phoneNumberIds) ?? [""],
    businessAccountId: read.optional("WHATSAPP_BUSINESS_ACCOUNT_ID", parse.graphId),
    messagingAccountId: read.optional("WHATSAPP_MESSAGING_ACCOUNT_ID", parse.graphId),
    appId: read.optional("WHATSAPP_APP_ID", parse.graphId),
    appSecret: read.secret("WHATSAPP_APP_SECRET", parse.plainSecret),
    previousAppSecret: read.secret("WHATSAPP_APP_SECRET_PREVIOUS", parse.plainSecret, { mayBeEmpty: true }),
    verifyToken: read.secret("WHATSAPP_VERIFY_TOKEN", parse.plainSecret),
    graphUrl: read.value("WHATSAPP_GRAPH_URL", checkGraphUrl),
    apiVersion: read.value("WHATSAPP_API_VERSION", parse.apiVersion),
    timeoutSeconds: read.value("WHATSAPP_MCP_TIMEOUT_SECONDS", parse.seconds),
    marketingEndpoint: read.value("WHATSAPP_MARKETING_ENDPOINT", parse.flag),
    defaultCountry: read.optional("WHATSAPP_DEFAULT_COUNTRY", parse.country),

    dataDir: dataDirOf(
      { ...environment, WHATSAPP_MCP_DATA_DIR: read.optional("WHATSAPP_MCP_DATA_DIR", String) },
      sandbox !== undefined,
    ),
    get databaseUrl(): string | undefined {
      return databaseUrl?.current();
    },
    retentionDays: read.value("WHATSAPP_MCP_RETENTION_DAYS", parse.wholeNumber(0, 36_500)),
    auditRetentionDays: read.value("WHATSAPP_MCP_AUDIT_RETENTION_DAYS", parse.wholeNumber(0, 36_500)),
    mediaCacheMegabytes: read.value("WHATSAPP_MCP_MEDIA_CACHE_MB", count),
    transcribe: readTranscribe(read),

    toolsets: read.value("WHATSAPP_MCP_TOOLSETS", parse.toolsets),
    readOnly: read.value("WHATSAPP_MCP_READ_ONLY", parse.flag),
    allowedRecipients: read.optional("WHATSAPP_MCP_ALLOWED_RECIPIENTS", parse.allowList),
    mediaRoots: read.optional("WHATSAPP_MCP_MEDIA_ROOTS", parse.folders) ?? [],
    approval: read.value("WHATSAPP_MCP_APPROVAL", parse.oneOf(["off", "new-contacts", "all"])),
    approvalMinutes: read.value("WHATSAPP_MCP_APPROVAL_MINUTES", parse.wholeNumber(1, 525_600)),
    approvalElicitation: read.value("WHATSAPP_MCP_APPROVAL_ELICITATION", parse.flag),
    scheduleGraceMinutes: read.value("WHATSAPP_MCP_SCHEDULE_GRACE_MINUTES", parse.wholeNumber(0, 525_600)),

    quietSeconds: read.value("WHATSAPP_MCP_QUIET_SECONDS", parse.secondsOrZero),
    turnSeconds: read.value("WHATSAPP_MCP_TURN_SECONDS", parse.seconds),
    stopWords: read.optional("WHATSAPP_MCP_STOP_WORDS", parse.phrases),
    startWords: read.optional("WHATSAPP_MCP_START_WORDS", parse.phrases),

    budgetPerDay: read.optional("WHATSAPP_MCP_BUDGET_PER_DAY", parse.millionths),
    budgetPerMonth: read.optional("WHATSAPP_MCP_BUDGET_PER_MONTH", parse.millionths),
    ratesFile: read.optional("WHATSAPP_MCP_RATES_FILE", expandPath),

    callsPerMinute: read.value("WHATSAPP_MCP_CALLS_PER_MINUTE", count),
    sendsPerDay: read.value("WHATSAPP_MCP_SENDS_PER_DAY", count),
    sendsPerSecond: read.value("WHATSAPP_MCP_SENDS_PER_SECOND", count),
    recipientBurst: read.value("WHATSAPP_MCP_RECIPIENT_BURST", count),
    httpRequestsPerMinute: read.value("WHATSAPP_MCP_HTTP_REQUESTS_PER_MINUTE", count),

    webhookHost: read.value("WHATSAPP_MCP_WEBHOOK_HOST", parse.bindAddress),
    webhookPort: read.optional("WHATSAPP_MCP_WEBHOOK_PORT", parse.wholeNumber(1, 65_535)),
    publicUrl,
    privateCallbacks: read.value("WHATSAPP_MCP_PRIVATE_CALLBACKS", parse.flag),
    allowedHosts: read.optional("WHATSAPP_MCP_ALLOWED_HOSTS", parse.listOf(parse.hostHeader)) ?? [],
    allowedOrigins: read.optional("WHATSAPP_MCP_ALLOWED_ORIGINS", parse.listOf(parse.origin)) ?? [],
    trustedProxies: read.optional("WHATSAPP_MCP_TRUSTED_PROXIES", parse.listOf(parse.addressRange)) ?? [],
    oauth: readOAuth(read, publicUrl),
    signIn: read.value("WHATSAPP_MCP_SIGN_IN", parse.flag),

    errorStyle: read.value("WHATSAPP_MCP_ERROR_STYLE", parse.oneOf(["protocol", "tool"])),
    logLevel: read.value("WHATSAPP_MCP_LOG_LEVEL", parse.oneOf(["silent", "error", "warn", "info", "debug"])),
  };
  if (needsCredentials && read.has("WHATSAPP_MCP_WEBHOOK_PORT") && !read.has("WHATSAPP_APP_SECRET")) {
    read.complain("WHATSAPP_MCP_WEBHOOK_PORT", "needs WHATSAPP_APP_SECRET, since every webhook's signature is checked");
  }
  if (settings.signIn && read.has("WHATSAPP_MCP_OAUTH_ISSUER")) {
    read.complain(
      "WHATSAPP_MCP_SIGN_IN",
      "cannot be used with WHATSAPP_MCP_OAUTH_ISSUER, since clients use one issuer only. Unset one of them",
    );
  }
  read.checkNames();
  if (mistakes.length > 0) throw settingsFailure(mistakes);
  return settings;
}

function requireCredentials(read: VariableReader): void {
  const token = read.has("WHATSAPP_ACCESS_TOKEN");
  const id = read.has("WHATSAPP_PHONE_NUMBER_ID");
  if (token && id) return;
  const missing = [token ? [] : "WHATSAPP_ACCESS_TOKEN", id ? [] : "WHATSAPP_PHONE_NUMBER_ID"].flat();
  read.complain(
    missing.join(" and "),
    "must be set, in the environment or in a file named by --env-file. Meta's app dashboard shows the token and " +
      "the id at WhatsApp > API Setup, and `whatsapp-mcp setup` walks you through it. To try things out with no " +
      "account, add --sandbox",
  );
}

function readTranscribe(read: VariableReader): TranscribeSettings | undefined {
  const url = read.optional("WHATSAPP_MCP_TRANSCRIBE_URL", parse.endpointUrl);
  const model = read.value("WHATSAPP_MCP_TRANSCRIBE_MODEL", parse.plainSecret);
  const key = read.secret("WHATSAPP_MCP_TRANSCRIBE_KEY", parse.plainSecret);
  if (!read.has("WHATSAPP_MCP_TRANSCRIBE_URL")) {
    for (const name of ["WHATSAPP_MCP_TRANSCRIBE_MODEL", "WHATSAPP_MCP_TRANSCRIBE_KEY"] as const) {
      if (read.has(name)) read.complain(name, "has no effect without WHATSAPP_MCP_TRANSCRIBE_URL");
    }
  }
  return url === undefined ? undefined : { url, model, key };
}

function readOAuth(read: VariableReader, publicUrl: string | undefined): OAuthSettings | undefined {
  const issuer = read.optional("WHATSAPP_MCP_OAUTH_ISSUER", parse.secureUrl);
  const audience = read.optional("WHATSAPP_MCP_OAUTH_AUDIENCE", String) ?? (publicUrl && `${publicUrl}/mcp`);
  const jwksUrl = read.optional("WHATSAPP_MCP_OAUTH_JWKS_URL", parse.secureUrl);
  const subjects = read.optional("WHATSAPP_MCP_OAUTH_SUBJECTS", parse.listOf(String));
  const scopeMap = read.value("WHATSAPP_MCP_OAUTH_SCOPE_MAP", parse.scopeMap);

  if (!read.has("WHATSAPP_MCP_OAUTH_ISSUER")) {
    for (const part of ["AUDIENCE", "JWKS_URL", "SUBJECTS", "SCOPE_MAP"] as const) {
      const name = `WHATSAPP_MCP_OAUTH_${part}` as const;
      if (read.has(name)) read.complain(name, "has no effect without WHATSAPP_MCP_OAUTH_ISSUER");
    }
  } else if (!read.has("WHATSAPP_MCP_OAUTH_AUDIENCE") && !read.has("WHATSAPP_MCP_PUBLIC_URL")) {
    read.complain("WHATSAPP_MCP_OAUTH_ISSUER", "needs WHATSAPP_MCP_OAUTH_AUDIENCE or WHATSAPP_MCP_PUBLIC_URL");
  }
  return issuer && audience ? { issuer, audience, jwksUrl, subjects, scopeMap } : undefined;
}
