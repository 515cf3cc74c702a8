import { startPostgres } from "./postgres-server.js";

/** Vitest runs this only when the `postgres` project has tests to run. */
export default async function setup(project) {
  const postgres = await startPostgres();
  project.provide("postgresUrl", postgres.url);
  return postgres.close;
}
