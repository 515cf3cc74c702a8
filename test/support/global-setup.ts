import { buildScratchPackage } from "../../scripts/build.js";

/** Builds the command once for each run, so that runs cannot disturb each other. */
export default async function setup(project) {
  project.provide("cli", (await buildScratchPackage()).cli);
}
