import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { tempDir } from "../support/harness.js";
import { stepsOf } from "./drill.js";

it.skipIf(process.platform === "win32")(
  "a step that needs a _FILE variable stops without it, and writes nothing",
  () => {
    const steps = ["access-token", "webhook-signature"].flatMap(stepsOf).filter(({ code }) => code?.includes("_FILE"));
    expect(steps).toHaveLength(5);
    for (const { code } of steps) {
      const cwd = tempDir();
      const env = { PATH: process.env.PATH, NEW_TOKEN: "new", NEW_SECRET: "new" };
      const { status, stderr } = spawnSync("sh", ["-c", code], { cwd, env, encoding: "utf8" });
      expect([status === 0, stderr, readdirSync(cwd)]).toEqual([
        false,
        expect.stringMatching(/_FILE: is not set\n$/),
        [],
      ]);
    }
  },
);
