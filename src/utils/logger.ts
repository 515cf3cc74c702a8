import { createRequire } from "node:module";
import type { pino as createPino, Logger as Pino } from "pino";
import { loggable, maskIdentifiers } from "./log-privacy.js";
import type { Redactor } from "./redaction.js";
import type { Settings } from "./settings.js";

export type LogLevel = Settings["logLevel"];
type WrittenLevel = Exclude<LogLevel, "silent">;
type Log = (fields: object, message: string) => void;

export type Logger = Record<WrittenLevel, Log>;

export interface LogDestination {
  write(line: string): unknown;
}

export interface LoggerOptions {
  level: LogLevel;
  redactor: Redactor;
  /** Standard error by default. Standard output belongs to JSON-RPC. */
  destination?: LogDestination;
}

const VERBOSITY: Record<LogLevel, number> = { silent: 0, error: 1, warn: 2, info: 3, debug: 4 };

/** A logger of JSON lines that hold no secret, message body or whole phone number. It never throws. */
export function createLogger({ level, redactor, destination }: LoggerOptions): Logger {
  let pino: Pino | undefined;
  const logAt = (at: WrittenLevel): Log => {
    if (VERBOSITY[at] > VERBOSITY[level]) return ignore;
    return (fields, message) => {
      try {
        pino ??= loadPino(destination ?? standardError());
        pino[at](loggable(redactor.value(fields)) as object, maskIdentifiers(redactor.text(message)));
      } catch {
        // There is nowhere left to report it, and a lost line must not fail a send.
      }
    };
  };
  return { debug: logAt("debug"), info: logAt("info"), warn: logAt("warn"), error: logAt("error") };
}

/** Loaded with the first line, since most runs on stdio write none and start-up is faster without it. */
function loadPino(destination: LogDestination): Pino {
  const pino: typeof createPino = createRequire(import.meta.url)("pino");
  return pino(
    {
      level: "debug",
      base: { pid: process.pid },
      timestamp: () => `,"time":"${new Date().toISOString()}"`,
      formatters: { level: (label) => ({ level: label }) },
      // Errors arrive as plain objects already; pino's own serializer would relabel them.
      serializers: { err: (error: unknown) => error },
    },
    destination,
  );
}

function standardError(): LogDestination {
  // Without a listener, EPIPE from a host that closed the pipe would end the process.
  if (!process.stderr.listeners("error").includes(ignore)) process.stderr.on("error", ignore);
  return process.stderr;
}

function ignore(): void {}
