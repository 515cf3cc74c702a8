#!/usr/bin/env node
import { reportFailure } from "./output.js";
import { buildProgram } from "./program.js";

// A reader such as `head` may close the pipe early, which is no fault.
process.stdout.on("error", () => {});

try {
  await buildProgram().parseAsync();
} catch (error) {
  reportFailure(error);
}
