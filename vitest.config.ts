import { defineConfig } from "vitest/config";

/** `npm run test:slow` runs the files named `*.slow.test.ts` and most of Postgres's runs, and `npm test` the rest. */
const slow = process.env.npm_lifecycle_event === "test:slow";
const FILES = slow ? "*.slow.test.ts" : "*.test.ts";
const LEFT_OUT = slow ? [] : ["**/*.slow.test.ts"];
const EVERYTHING = [`test/**/${FILES}`];
// A test takes four times as long on Postgres, so `npm test` runs only the store's own there.
const ON_POSTGRES = slow
  ? [
      "test/{store,released}/**/*.slow.test.ts",
      "test/{send,inbox,people,access,turns,events,campaigns,operations}/**/*.test.ts",
      "test/console/{api,desk}.test.ts",
      "test/money/{budgets,costs,kept}.test.ts",
      "test/server/metrics.test.ts",
    ]
  : ["test/{store,released}/**/*.test.ts"];

const shared = {
  expect: { poll: { timeout: 30_000, interval: 20 } },
  testTimeout: 90_000,
  hookTimeout: 60_000,
  // No module holds state, so test files can share a worker and load the source once.
  isolate: false,
  maxWorkers: 3,
};

export default defineConfig({
  test: {
    ...shared,
    globalSetup: ["test/support/global-setup.ts"],
    projects: [
      { test: { ...shared, name: "sqlite", include: EVERYTHING, exclude: [...LEFT_OUT, "test/store/postgres/**"] } },
      {
        test: {
          ...shared,
          name: "postgres",
          include: process.env.ALL_ON_POSTGRES ? EVERYTHING : ON_POSTGRES,
          exclude: [...LEFT_OUT, "test/store/sqlite*.test.ts"],
          globalSetup: ["test/support/postgres-setup.ts"],
        },
      },
    ],
  },
});
