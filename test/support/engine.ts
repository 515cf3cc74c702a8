/** The settings that choose this test's store. None are needed for SQLite. */
export async function storeVariables() {
  return {};
}
