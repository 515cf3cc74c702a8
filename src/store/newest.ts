/** One page of several business numbers, newest first. The indexes are in order within a number, so each is asked by itself. */
export async function newestAcross<Row>(
  numberIds: readonly string[],
  pageOf: (numberId: string) => Promise<Row[]>,
  positionOf: (row: Row) => string,
  limit: number,
): Promise<Row[]> {
  const rows: Row[] = [];
  for (const numberId of numberIds) for (const row of await pageOf(numberId)) rows.push(row);
  return rows.sort((a, b) => (positionOf(a) < positionOf(b) ? 1 : -1)).slice(0, limit);
}
