import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { expect, it } from "vitest";
import { createLogger, type LogLevel } from "../../src/utils/logger.js";
import { ErrorRegistry } from "../../src/utils/meta-errors.js";
import { Redactor } from "../../src/utils/redaction.js";

function capture(level: LogLevel) {
  const lines: string[] = [];
  const logger = createLogger({
    level,
    redactor: new Redactor(() => ["top-secret"]),
    destination: { write: (line) => lines.push(line) },
  });
  return { logger, lines };
}

it("writes one JSON line for each call at or above its level", () => {
  const { logger, lines } = capture("warn");
  logger.info({}, "quiet");
  logger.warn({ count: 2 }, "two\nlines, 100%s");
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([{ level: "warn", count: 2, msg: "two\nlines, 100%s" }]);
});

it("holds no secret, body or whole number, not even inside an error", () => {
  const { logger, lines } = capture("debug");
  const err = new ErrorRegistry().fromWebhook({
    code: 131026,
    message: "+1 (202) 555-0143 top-secret",
    echo: "private",
  });
  err.cause = err;
  const wamid = `wamid.${btoa("...12025550143.......0123456789ABCDEF")}`;
  logger.error(
    { err, wamid, to: 12025550143, user: "BR.1000000000000001", nested: [{ body: "private", text: "private" }] },
    "to=%2B12025550143 top-secret",
  );

  expect(lines[0]).not.toMatch(/top-secret|private|2025550143|202\) 555|1000000000/);
  expect(lines[0]).not.toContain(wamid.slice(10, 22));
  expect(JSON.parse(lines[0])).toMatchObject({
    to: "…0143",
    err: {
      name: "InvalidRecipientError",
      code: 131026,
      details: "+…0143 [redacted]",
      stack: expect.stringContaining("logger.test"),
    },
  });
});

it("keeps what an operator searches by", () => {
  const { logger, lines } = capture("info");
  const fields = {
    requestId: "req_1234567890ab",
    phoneNumberId: "100000000000001",
    at: "2030-01-02T03:04:05.678Z",
    url: "http://127.0.0.1:30000/mcp",
    note: "code 2388299",
  };
  logger.info(fields, "ok");
  expect(JSON.parse(lines[0])).toMatchObject(fields);
});

it("loads pino only for a line, keeps off stdout, and outlives a closed stderr", async () => {
  const script = `
    import { createRequire } from "node:module";
    import { createLogger } from "./src/utils/logger.ts";
    import { Redactor } from "./src/utils/redaction.ts";
    const loaded = () => Object.keys(createRequire(import.meta.url).cache).some((path) => path.includes("pino"));
    const logger = createLogger({ level: "info", redactor: new Redactor(() => []) });
    logger.debug({}, "off");
    const before = loaded();
    logger.info({}, "one");
    setImmediate(() => logger.info({}, "two"));
    process.once("beforeExit", () => console.log([before, loaded()].join(" ")));`;
  const child = spawn(process.execPath, ["--import", "tsx", "--input-type=module", "-e", script]);
  child.stderr.destroy();
  const [output, [code]] = await Promise.all([text(child.stdout), once(child, "exit")]);
  expect([output, code]).toEqual(["false true\n", 0]);
});
