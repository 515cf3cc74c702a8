import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { failure } from "../../utils/errors/failures.js";
import { printable } from "../../utils/text.js";
import { expandPath, readSavedText, unwrap } from "./saved-text.js";
import { CREDENTIALS } from "./variables.js";

/** Variables by name. None is blank. */
export type Environment = Readonly<Record<string, string | undefined>>;

const ASSIGNMENT = /^(?:(?:export|set)\s+|\$env:)?([A-Za-z_][\w.-]*)\s*=(.*)$/is;
const CLOSING_QUOTES: Readonly<Record<string, string>> = { '"': '"', "'": "'", "`": "`", "“": "”", "‘": "’" };

/** The real environment over the file's variables. A blank value counts as unset. */
export function loadEnvironment(env: Environment, envFile?: string): Environment {
  const mistakes: string[] = [];
  const environment = mergeEnvironment(env, envFile, mistakes);
  if (mistakes.length > 0) throw settingsFailure(mistakes);
  return environment;
}

/** As `loadEnvironment`, but lines that cannot be read are added to `mistakes`, and doubtful ones to `warnings`. */
export function mergeEnvironment(
  env: Environment,
  envFile: string | undefined,
  mistakes: string[],
  warnings: string[] = [],
): Environment {
  const merged = envFile === undefined ? new Map<string, string>() : readEnvFile(envFile, mistakes, warnings);
  const real = Object.entries(env)
    .map(([name, value = ""]) => [name, name.startsWith("WHATSAPP_") ? unwrap(value) : value] as const)
    .filter(([, value]) => value.trim() !== "");
  for (const [name] of real) merged.delete(twinOf(name));
  return Object.fromEntries([...merged, ...real]);
}

/** A secret and its _FILE form are one setting, so either overrides both. */
export function twinOf(name: string): string {
  return name.endsWith("_FILE") ? name.slice(0, -5) : `${name}_FILE`;
}

/** For the sandbox. The operator's guards stay, so that they can be tried out. What leads to real people or data goes. */
export function withNothingReal(environment: Environment): Environment {
  const real: string[] = [...CREDENTIALS, "WHATSAPP_GRAPH_URL", "WHATSAPP_MCP_DATABASE_URL"];
  return Object.fromEntries(Object.entries(environment).filter(([name]) => !real.includes(name.replace(/_FILE$/, ""))));
}

function readEnvFile(path: string, mistakes: string[], warnings: string[]): Map<string, string> {
  let text: string;
  try {
    text = readSavedText(expandPath(path));
  } catch (error) {
    throw settingsFailure([`--env-file: ${path} ${(error as Error).message}.`]);
  }
  const latest = new Map<string, Assignment>();
  for (const assignment of assignmentsIn(text, path, mistakes)) {
    const { name, value, firstLine } = assignment;
    // A blank line left over from an example file must not switch a guard off.
    if (value === "") continue;
    const earlier = latest.get(name);
    if (earlier && earlier.value !== value) {
      const where = `${path}, lines ${earlier.firstLine} and ${firstLine}`;
      warnings.push(`${where}: ${name} has two different values. The later one is used.`);
    }
    latest.set(name, assignment);
  }
  return new Map([...latest].map(([name, { value }]) => [name, value]));
}

export interface Assignment {
  name: string;
  value: string;
  /** Counted from 1. */
  firstLine: number;
  lastLine: number;
}

/** Every assignment in the text of a settings file, in order. `path` is for the mistakes. */
export function assignmentsIn(text: string, path: string, mistakes: string[]): Assignment[] {
  const assignments: Assignment[] = [];
  const lines = text.split("\n");
  for (let index = 0; index < lines.length; index++) {
    const line = (lines[index] ?? "").replace(/^[\s\u200b]+/, "");
    if (line === "" || line.startsWith("#")) continue;
    const [, name, rest = ""] = ASSIGNMENT.exec(line) ?? [];
    const firstLine = index + 1;
    const where = `${path}, line ${firstLine}`;
    if (name === undefined) {
      mistakes.push(`${where}: is not NAME=value. Keep each value on one line, and start a comment with #.`);
      continue;
    }
    const assign = (value: string): number =>
      assignments.push({ name, value: unwrap(value).trim(), firstLine, lastLine: index + 1 });
    const closing = CLOSING_QUOTES[rest.trimStart().charAt(0)];
    if (closing === undefined) {
      assign(rest.replace(/\s#.*/s, ""));
      continue;
    }
    // A quoted value may run over several lines, as a long allow-list does.
    const parts = [rest.trimStart().slice(1)];
    while (!parts.at(-1)?.includes(closing) && index + 1 < lines.length) parts.push(lines[++index] ?? "");
    const quoted = parts.join("\n");
    const end = quoted.indexOf(closing);
    if (end >= 0 && /^\s*(?:;\s*)?(?:#|$)/.test(quoted.slice(end + 1))) assign(quoted.slice(0, end));
    else mistakes.push(`${where}: the value of ${name} needs one pair of quotes around the whole of it, or none.`);
  }
  return assignments;
}

/** One error for all mistakes, each of which starts with where it is. */
export function settingsFailure(mistakes: string[]): Error {
  const shown = mistakes.slice(0, 50).map(printable);
  const heading =
    mistakes.length === 1 ? "The settings need 1 correction" : `The settings need ${mistakes.length} corrections`;
  return failure("invalid_settings", [`${heading}:`, ...shown].join("\n  "), { details: { mistakes: shown } });
}

/** Whether anything at all points to a real account, even if it is too little to send with. */
export function hasAnyCredentials(environment: Environment): boolean {
  return CREDENTIALS.some((name) => environment[name]?.trim() || environment[`${name}_FILE`]?.trim());
}

/** The data folder, as an absolute path. The sandbox keeps its data in a folder of its own inside it. */
export function dataDirOf(environment: Environment, sandbox: boolean, platform: string = process.platform): string {
  const chosen = environment.WHATSAPP_MCP_DATA_DIR;
  const problem = chosen && unfilled(chosen);
  if (problem) throw settingsFailure([`WHATSAPP_MCP_DATA_DIR: ${problem}`]);
  const folder = chosen ? expandPath(chosen) : join(userDataFolder(environment, platform), "whatsapp-mcp");
  return sandbox ? join(folder, "sandbox") : folder;
}

function userDataFolder({ HOME, LOCALAPPDATA, XDG_DATA_HOME }: Environment, platform: string): string {
  if (platform === "win32") return LOCALAPPDATA ?? join(homedir(), "AppData", "Local");
  if (XDG_DATA_HOME && isAbsolute(XDG_DATA_HOME)) return XDG_DATA_HOME;
  const home = HOME ?? homedir();
  return platform === "darwin" ? join(home, "Library", "Application Support") : join(home, ".local", "share");
}

/** Says so when a value is still a template, or is damaged. Only the template's own name is quoted. */
export function unfilled(value: string): string | undefined {
  const variable = /\$\{[\w:.-]{1,60}\}|^\$[A-Z][A-Z_]{1,60}(?=$|[\\/])|^%[A-Za-z_]{2,60}%/.exec(value)?.[0];
  if (variable) return `holds ${variable}, which nothing has expanded. Write the value itself.`;
  // Letters and spaces only, so that a real secret left between the brackets is not shown.
  const placeholder = /<[A-Za-z _-]{1,30}>/.exec(value)?.[0];
  if (placeholder) return `still holds the placeholder ${placeholder}. Put your own value there.`;
  if (/^<[^<>]*>$/.test(value)) return "is between < and >, like a placeholder. Write your own value, without them.";
  return value.includes("\ufffd") ? "holds a character that could not be read. Save the file as UTF-8." : undefined;
}
