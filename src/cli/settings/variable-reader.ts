import type { Clock } from "../../utils/clock.js";
import { nearMiss } from "../../utils/near-miss.js";
import type { Secret } from "../../utils/settings.js";
import { type Environment, unfilled } from "./environment.js";
import { expandPath } from "./saved-text.js";
import { fileSecret, fixedSecret, readSecretFile } from "./secrets.js";
import { VARIABLES, type VariableName } from "./variables.js";

/** Returns the checked value, or throws an error whose message says what the value must be. */
export type Parse<T> = (text: string) => T;

const PREFIX = "WHATSAPP_MCP_";
/** Read by the test suite, not by the server. */
const OTHER_VARIABLES = ["WHATSAPP_MCP_CORPUS"];

/** Reads variables one by one and collects the mistakes, so that all can be reported together. */
export class VariableReader {
  constructor(
    private readonly environment: Environment,
    private readonly mistakes: string[],
    private readonly clock: Pick<Clock, "now">,
  ) {}

  has(name: VariableName): boolean {
    return this.environment[name] !== undefined || this.environment[`${name}_FILE`] !== undefined;
  }

  complain(name: string, message: string): void {
    this.mistakes.push(`${name}: ${message.replace(/(?<![.?])$/, ".")}`);
  }

  optional<T>(name: VariableName, parse: Parse<T>): T | undefined {
    return this.attempt(name, parse);
  }

  /** For a variable that has a default. It also stands in after a mistake, so that reading can go on. */
  value<T>(name: VariableName, parse: Parse<T>): T {
    return this.attempt(name, parse) ?? parse(VARIABLES.find((variable) => variable.name === name)?.default ?? "");
  }

  secret(name: VariableName, parse: Parse<string>, { mayBeEmpty = false } = {}): Secret | undefined {
    const fileName = `${name}_FILE`;
    if (this.environment[fileName] === undefined) return this.attempt(name, (text) => fixedSecret(parse(text)));
    if (this.environment[name] !== undefined) this.complain(name, `is set, and so is ${fileName}. Keep one of them`);
    return this.attempt(fileName, (text) => {
      const path = expandPath(text);
      return fileSecret(path, () => valueInFile(path, parse, mayBeEmpty), this.clock);
    });
  }

  /** A misspelt guard, such as the allow-list, would otherwise be off without a word. */
  checkNames(): void {
    const known = VARIABLES.flatMap(({ name, secret }) => (secret ? [name, `${name}_FILE`] : [name]));
    for (const name of Object.keys(this.environment)) {
      if (!/^whatsapp_/i.test(name) || known.includes(name) || OTHER_VARIABLES.includes(name)) continue;
      const meant = nameMeant(name, known);
      const ours = name.toUpperCase().startsWith(PREFIX);
      // Other programs use WHATSAPP_ too, so outside our prefix only a likely slip counts.
      if (meant && (ours || this.environment[meant] === undefined)) {
        this.complain(name, `is not a setting. Did you mean ${meant}?`);
      } else if (ours && !isServiceLink(name, this.environment)) {
        this.complain(name, "is not a setting. Remove it, or find its name in docs/settings.md");
      }
    }
  }

  private attempt<T>(name: string, parse: Parse<T>): T | undefined {
    const text = this.environment[name];
    if (text === undefined) return undefined;
    try {
      return filled(text, parse);
    } catch (error) {
      this.complain(name, (error as Error).message);
      return undefined;
    }
  }
}

function filled<T>(text: string, parse: Parse<T>): T {
  const problem = unfilled(text);
  if (problem) throw new Error(problem);
  return parse(text);
}

function valueInFile(path: string, parse: Parse<string>, mayBeEmpty: boolean): string {
  let text: string;
  try {
    text = readSecretFile(path);
  } catch (error) {
    if (mayBeEmpty && (error as NodeJS.ErrnoException).code === "ENOENT") return "";
    throw new Error(`names a file that ${(error as Error).message}`);
  }
  if (text !== "") return filled(text, parse);
  if (mayBeEmpty) return "";
  throw new Error("names a file that is empty");
}

function nameMeant(name: string, known: string[]): string | undefined {
  const tail = (full: string): string => full.toUpperCase().replace(/^WHATSAPP_(?:MCP_)?/, "");
  const tails = known.map(tail);
  const given = tail(name);
  if (!name.toUpperCase().startsWith(PREFIX)) {
    // Another program's database is no misspelling of ours.
    return /^(?:DATABASE_URL|DATA_DIR|LOG_LEVEL|WEBHOOK_|PUBLIC_URL)/.test(given)
      ? undefined
      : known[tails.indexOf(given)];
  }
  const begun = tails.filter((candidate) => given.length >= 7 && candidate.startsWith(given));
  return known[tails.indexOf(nearMiss(given, tails) ?? begun[0] ?? "")];
}

/** Kubernetes adds variables under our prefix when a service is named whatsapp-mcp. */
function isServiceLink(name: string, environment: Environment): boolean {
  return environment.WHATSAPP_MCP_SERVICE_HOST !== undefined && /^WHATSAPP_MCP_(?:SERVICE_|PORT(?:$|_\d))/.test(name);
}
