// Builds after `npm ci`, and when the package is installed from git. For a global install from git,
// npm passes --global on to the step that should have fetched the build tools, so they are fetched here.
import { execSync } from "node:child_process";
import { existsSync } from "node:fs";

const env = { ...process.env, npm_config_global: "false", npm_config_location: "project" };
const run = (command) => execSync(command, { env, stdio: ["ignore", 2, 2] });

if (!existsSync("node_modules/esbuild")) run("npm ci --include=dev --ignore-scripts --prefix .");
run("npm run build");
