/** A name without its case and separators, so that `reply_to` and `replyTo` compare equal. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/[\s_.-]/g, "");
}

/** The known name that `name` is most likely a misspelling of. Short names allow fewer slips. */
export function nearMiss(name: string, known: readonly string[]): string | undefined {
  const given = plainName(name);
  let best: string | undefined;
  let fewest = Number.POSITIVE_INFINITY;
  for (const candidate of known) {
    const wanted = plainName(candidate);
    const allowed = wanted.length >= 8 ? 2 : wanted.length >= 4 ? 1 : 0;
    if (Math.abs(given.length - wanted.length) > allowed) continue;
    const slips = editDistance(given, wanted);
    if (slips <= allowed && slips < fewest) [best, fewest] = [candidate, slips];
  }
  return best;
}

/** Insertions, deletions, replacements and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = (previous[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const edited = Math.min(replaced, (previous[j] ?? 0) + 1, (row[j - 1] ?? 0) + 1);
      row.push(swapped ? Math.min(edited, (older[j - 2] ?? 0) + 1) : edited);
    }
    [older, previous] = [previous, row];
  }
  return previous[b.length] ?? 0;
}
