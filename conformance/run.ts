// Runs the official MCP conformance suite against the built command, once for each protocol era.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { buildScratchPackage } from "../scripts/build.js";
import { NEEDS_FIXTURES } from "./needs-fixtures.js";

const REVISIONS = ["2025-11-25", "2026-07-28"];

const root = fileURLToPath(new URL("..", import.meta.url));
const { dir: work, cli } = await buildScratchPackage();
const modules = join(root, "conformance", "node_modules");
// The suite needs Node 22. The server runs on the Node that runs this script.
const suiteNode = join(modules, "node", "bin", process.platform === "win32" ? "node.exe" : "node");
const suite = join(modules, "@modelcontextprotocol", "conformance", "dist", "index.js");

interface Check {
  id: string;
  status: string;
  errorMessage?: string;
}

async function mcpUrlIn(output: NodeJS.ReadableStream): Promise<string> {
  for await (const line of createInterface(output)) {
    const url = /^MCP: +(\S+)/.exec(line)?.[1];
    if (url) return url;
  }
  throw new Error("The server ended before it printed its URL.");
}

/** Each scenario's checks. The suite's exit code says nothing here, since some scenarios always fail. */
function runSuite(url: string, revision: string): Map<string, Check[]> {
  const results = join(work, revision);
  mkdirSync(results);
  const args = [suite, "server", "--url", url, "--suite", "all", "--spec-version", revision, "-o", results];
  const run = spawnSync(suiteNode, args, { encoding: "utf8" });
  if (!/^Total: /m.test(run.stdout ?? "")) throw new Error(`The suite did not finish: ${run.error ?? run.stderr}`);
  return new Map(
    readdirSync(results).map((folder) => {
      const file = join(results, folder, "checks.json");
      const scenario = folder.replace(/^server-|-\d{4}-\d\d-\d\dT.*$/g, "");
      return [scenario, existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : []];
    }),
  );
}

/** Why a scenario has not passed, if it has not. A warning counts against it. */
function faultsOf(scenario: string, checks: Check[]): string[] {
  if (!checks.some(({ status }) => status === "SUCCESS")) return ["no check succeeded"];
  return checks
    .filter(({ id, status }) => /FAILURE|WARNING/.test(status) && !NEEDS_FIXTURES.includes(`${scenario}:${id}`))
    .map(({ id, errorMessage }) => `${id}: ${errorMessage}`);
}

function report(revision: string, scenarios: Map<string, Check[]>): boolean {
  const counts = { passed: 0, checks: 0, excused: 0, failed: 0 };
  for (const [scenario, checks] of scenarios) {
    const faults = faultsOf(scenario, checks);
    const excused = NEEDS_FIXTURES.includes(scenario);
    if (excused && faults.length > 0) {
      counts.excused++;
    } else if (excused || faults.length > 0) {
      counts.failed++;
      console.log(
        `FAIL ${revision} ${scenario}: ${faults.join("; ") || "it passes; take it out of needs-fixtures.ts"}`,
      );
    } else {
      counts.passed++;
      counts.checks += checks.filter(({ status }) => status === "SUCCESS").length;
    }
  }
  const { passed, checks, excused, failed } = counts;
  console.log(`${revision}: ${passed} scenarios passed (${checks} checks), ${failed} failed, ${excused} need fixtures`);
  return failed === 0 && passed > 0;
}

const server = spawn(process.execPath, [cli, "serve", "--sandbox", "--no-auth", "--port", "0"], {
  env: { WHATSAPP_MCP_DATA_DIR: join(work, "data"), WHATSAPP_MCP_LOG_LEVEL: "error" },
  stdio: ["ignore", "pipe", "inherit"],
});
const exited = once(server, "exit");
try {
  const url = await mcpUrlIn(server.stdout);
  const verdicts = REVISIONS.map((revision) => report(revision, runSuite(url, revision)));
  if (verdicts.includes(false)) process.exitCode = 1;
} finally {
  server.kill();
  await exited;
}
