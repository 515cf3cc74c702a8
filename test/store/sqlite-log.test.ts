import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { WriteAheadLog } from "../../src/store/engines/sqlite-log.js";
import { tempDir } from "../support/harness.js";

it("a commit waits for a sync that began after it, and fails only with that one", async () => {
  const file = join(tempDir(), "store");
  writeFileSync(`${file}-wal`, "");
  const syncs = [];
  const log = new WriteAheadLog(file, () => new Promise((resolve, reject) => syncs.push({ resolve, reject })));
  onTestFinished(() => log.close());
  const answered = [];
  const commit = (name) =>
    log.sync(10).then(
      () => answered.push(name),
      () => answered.push(`${name} failed`),
    );
  const after = async (end) => {
    end();
    await nextTurn();
    return [answered.splice(0).sort(), syncs.length];
  };

  for (const name of ["a", "b", "c"]) commit(name);
  expect(await after(() => syncs[0].resolve())).toEqual([["a"], 2]);
  commit("d");
  expect(await after(() => syncs[1].reject(new Error("I/O error")))).toEqual([["b failed", "c failed"], 3]);
  log.synced().then(() => answered.push("volatile"));
  expect(await after(() => {})).toEqual([[], 3]);
  expect(await after(() => syncs[2].resolve())).toEqual([["d", "volatile"], 3]);
});
