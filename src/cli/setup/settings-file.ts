import { randomUUID } from "node:crypto";
import { chmodSync, existsSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { stopped } from "../../operations/setup/meta-pages.js";
import { assignmentsIn, type Environment, loadEnvironment, twinOf } from "../settings/environment.js";
import { expandPath, readSavedText } from "../settings/saved-text.js";

const HEADING = "# Written by `whatsapp-mcp setup`. It holds secrets: keep it private, and out of version control.";
const OWNER_ONLY = 0o600;

/** The file that `setup` writes. Lines that it has no value for stay as they are. */
export class SettingsFile {
  readonly path: string;

  constructor(path: string) {
    this.path = expandPath(path);
  }

  /** Nothing if there is no such file yet. */
  get existing(): string | undefined {
    return existsSync(this.path) ? this.path : undefined;
  }

  values(): Environment {
    return loadEnvironment({}, this.existing);
  }

  /** The changes that need a clear yes: all in someone else's file, and in one of our own those that replace a value. */
  atRisk(values: Record<string, string>): string[] {
    if (!this.existing) return [];
    const present = this.values();
    const changed = Object.keys(values).filter((name) => present[name] !== values[name]);
    const isOurs = readSavedText(this.path).startsWith(HEADING);
    return isOurs ? changed.filter((name) => (present[name] ?? present[twinOf(name)]) !== undefined) : changed;
  }

  /** All at once or not at all, and readable by its owner alone. */
  save(values: Record<string, string>): void {
    const present = this.values();
    const changes = Object.entries(values).filter(([name, value]) => present[name] !== value);
    const target = this.existing ? realpathSync(this.path) : this.path;
    const draft = `${target}.${randomUUID()}.tmp`;
    try {
      if (changes.length === 0) {
        chmodSync(target, OWNER_ONLY);
        return;
      }
      const text = withChanges(this.existing ? readSavedText(target) : `${HEADING}\n`, new Map(changes));
      writeFileSync(draft, text, { mode: OWNER_ONLY, flag: "wx", flush: true });
      renameSync(draft, target);
    } catch (error) {
      if (existsSync(draft)) rmSync(draft);
      const { code } = error as NodeJS.ErrnoException;
      throw stopped(
        `${this.path} could not be written (${code}).`,
        "Name a file in a folder that you may write to with --out.",
      );
    }
  }
}

/** Each value takes the place of its first line, or goes at the end. */
function withChanges(text: string, changes: ReadonlyMap<string, string>): string {
  const lines: (string | undefined)[] = text.trimEnd().split("\n");
  const left = new Map(changes);
  for (const { name, firstLine, lastLine } of assignmentsIn(text, "", [])) {
    if (!changes.has(name) && !changes.has(twinOf(name))) continue;
    lines.fill(undefined, firstLine - 1, lastLine);
    const value = left.get(name);
    if (value !== undefined) lines[firstLine - 1] = assignment(name, value);
    left.delete(name);
  }
  const added = [...left].map(([name, value]) => assignment(name, value));
  return `${[...lines.filter((line) => line !== undefined), ...added].join("\n")}\n`;
}

function assignment(name: string, value: string): string {
  const quote = /^[\w@%+=:,./-]*$/.test(value) ? "" : (["'", '"', "`"].find((mark) => !value.includes(mark)) ?? "");
  return `${name}=${quote}${value}${quote}`;
}
