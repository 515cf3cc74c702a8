import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** A file that ships in the package. This module is one folder deep when bundled, and two as source. */
export function packagePath(...segments: string[]): string {
  const parent = dirname(dirname(fileURLToPath(import.meta.url)));
  return join(existsSync(join(parent, "package.json")) ? parent : dirname(parent), ...segments);
}

export function packageInfo(): { name: string; version: string } {
  const { name, version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
  return { name, version };
}
