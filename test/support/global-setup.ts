import { copyFileSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { bundle } from "../../scripts/build.js";

/** Builds the command once for each run, in a package folder of its own, so that runs cannot disturb each other. */
export default async function setup(project) {
  mkdirSync(".tmp", { recursive: true });
  const root = resolve(mkdtempSync(".tmp/build-"));
  await bundle(join(root, "dist"));
  copyFileSync("package.json", join(root, "package.json"));
  if (existsSync("runbooks")) symlinkSync(resolve("runbooks"), join(root, "runbooks"), "junction");
  project.provide("cli", join(root, "dist", "cli.js"));
  return () => rmSync(root, { recursive: true, force: true });
}
