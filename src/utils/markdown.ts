const MAY_HOLD_MARKDOWN = /\*\*|__|~~|```|\]\(|\[[ xX]\]|<(?:https?|mailto):|[#|]|\+[ \t]/;
const MAX_PASSES = 4;
/** Columns that fit a phone's screen in WhatsApp's fixed-width type. */
const MAX_TABLE_WIDTH = 32;

/** Stands in for text that must not change, while the marks around it do. */
const MASK = "\ufffc";
const VERBATIM = new RegExp(
  [
    /(?<ticks>`{3,8})[\s\S]*?(?:\k<ticks>|$)/,
    /(?<![^\n])~~~\w*\r?\n[\s\S]*?(?:\n~~~(?![^\r\n])|$)/,
    /``(?:[^`\n]|`(?!`))+``|`[^`\n]+`/,
    /!?\[(?<label>[^[\]\n]*)\]\((?<target>(?:https?:\/\/|mailto:|tel:|www\.)(?:[^\s()]|\([^\s()]*\))+)(?: "[^"\n]*")?\)/,
    /<(?<bracketed>(?:https?:\/\/|mailto:)[^\s<>]+)>/,
    /(?:https?:\/\/|www\.)[^\s<>`|]*[^\s<>`|*~.,;:!?)]/,
    /\ufffc/,
  ]
    .map((part) => part.source)
    .join("|"),
  "gi",
);
// Only known names are dropped: in WhatsApp's own marks, a word after the fence is content.
const FENCE_LANGUAGE =
  /^```(?:bash|c|cpp|cs|csharp|console|css|csv|diff|go|html|http|ini|java|javascript|js|json|jsx|kotlin|markdown|md|php|plaintext|powershell|py|python|rb|ruby|rust|sh|shell|sql|swift|text|toml|ts|tsx|txt|typescript|xml|ya?ml|zsh)(?=\r?\n)/;

// Each span ends at the next mark of its kind, which keeps the search linear.
const BOLD_ITALIC = /(?<![A-Za-z\d*\\/])\*{3}(?![\s*])([^*\n]+)(?<!\s)\*{3}(?!\*)/g;
const BOLD = /(?<![A-Za-z\d*\\/])\*\*(?![\s*])((?:[^*\n]|\*(?!\*))+(?<![\s\\])\*?)\*\*(?!\*)/g;
const UNDERSCORE_BOLD =
  /(?<![^\s(["'*~])(_{2,3})(?![\s_])((?:[^_\n]|_(?!_))+)(?<!\s)\1(?![\p{L}\p{N}_(@/]|[.+-][\p{L}\p{N}])/gu;
const STRIKE = /(?<![A-Za-z\d~\\/])~~(?![\s~])([^~\n]+)(?<!\s)~~(?!~)/g;
const STARRED = /(?<![A-Za-z\d*])\*(?![\s*])([^*\n]+)(?<!\s)\*/g;

/**
 * Turns Markdown into WhatsApp's marks. What is already in those marks stays, so `*x*` is bold,
 * and URLs and code are never changed.
 */
export function markdownToWhatsApp(text: string): string {
  if (!MAY_HOLD_MARKDOWN.test(text)) return text;
  // Nested marks take more than one pass. Text that never settles is left as it was written,
  // so converting twice always equals converting once.
  let current = text;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const next = convert(current);
    if (next === current) return current;
    current = next;
  }
  return text;
}

function convert(text: string): string {
  const kept: string[] = [];
  const lines = convertInline(mask(text, kept)).split("\n");
  let next = 0;
  return convertTables(lines)
    .map(convertLine)
    .join("\n")
    .replaceAll(MASK, () => kept[next++] ?? "");
}

function mask(text: string, kept: string[]): string {
  return text.replace(VERBATIM, (whole: string, ...rest: unknown[]) => {
    const { label = "", target, bracketed } = rest.at(-1) as Record<string, string | undefined>;
    if (target === undefined) {
      kept.push(bracketed ?? convertFence(whole));
      return MASK;
    }
    const address = target.replace(/^(?:mailto|tel):/i, "");
    const shown = label.trim() === "" || label === address ? undefined : mask(label, kept);
    kept.push(address);
    return shown === undefined ? MASK : `${shown} (${MASK})`;
  });
}

function convertFence(code: string): string {
  if (code.startsWith("~~~") && code.endsWith("\n~~~") && !code.includes("```")) {
    return `\`\`\`${code.slice(code.indexOf("\n"), -3)}\`\`\``;
  }
  return /\n {0,8}```$/.test(code) ? code.replace(FENCE_LANGUAGE, "```") : code;
}

function convertInline(text: string): string {
  return text
    .replace(BOLD_ITALIC, "*_$1_*")
    .replace(BOLD, (_, inner: string) => `*${inner.replace(STARRED, "_$1_")}*`)
    .replace(UNDERSCORE_BOLD, (_, marks: string, inner: string) => (marks === "__" ? `*${inner}*` : `*_${inner}_*`))
    .replace(STRIKE, "~$1~");
}

/** Quotes, numbered lists and the bullets `-` and `*` are WhatsApp's marks already. */
function convertLine(line: string): string {
  const heading = /^((?:> )?) {0,3}#{1,6}[ \t]+(?=\S)/.exec(line);
  if (heading)
    return `${heading[1]}${bold(
      line
        .slice(heading[0].length)
        .trimEnd()
        .replace(/ #{1,6}$/, ""),
    )}`;
  // A plus before a digit is a sum or a phone number, not a bullet.
  return line
    .replace(/^([ \t]*)\+ (?=[^\s\d(])/, "$1- ")
    .replace(
      /^([ \t]*[-*] )\[([ xX])\] /,
      (_, bullet: string, tick: string) => `${bullet}${tick === " " ? "☐" : "☑"} `,
    );
}

function bold(text: string): string {
  const plain = text.replace(STARRED, "$1");
  // A star straight after a URL would become part of it.
  return plain === "" || plain.includes("*") || plain.endsWith(MASK) ? text : `*${plain}*`;
}

function convertTables(lines: string[]): string[] {
  const result: string[] = [];
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? "";
    if (!line.includes("|") || !isTableRule(lines[index + 1] ?? "", cellsOf(line).length)) {
      result.push(line);
      continue;
    }
    const rows = [cellsOf(line)];
    for (index++; lines[index + 1]?.includes("|"); index++) rows.push(cellsOf(lines[index + 1] ?? ""));
    result.push(alignedTable(rows) ?? flowingTable(rows));
  }
  return result;
}

function cellsOf(line: string): string[] {
  return line
    .trim()
    .replace(/^\||(?<!\\)\|$/g, "")
    .split(/(?<!\\)\|/)
    .map((cell) => cell.trim().replaceAll("\\|", "|"));
}

function isTableRule(line: string, columns: number): boolean {
  const cells = cellsOf(line);
  return line.includes("|") && cells.length === columns && cells.every((cell) => /^:?-+:?$/.test(cell));
}

/** Only for narrow tables of plain cells: marks and links do not work in fixed-width type. */
function alignedTable(rows: string[][]): string | undefined {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) {
      if (/[*_~`]|[^ -\u02ff\u0370-\u052f€]/.test(cell)) return undefined;
      widths[column] = Math.max(widths[column] ?? 0, cell.length);
    }
  }
  if (widths.reduce((sum, width) => sum + width + 2, -2) > MAX_TABLE_WIDTH) return undefined;
  const lines = rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  "));
  return ["```", ...lines.map((line) => line.trimEnd()), "```"].join("\n");
}

function flowingTable(rows: string[][]): string {
  return rows.map((row, index) => (index === 0 ? row.map(bold) : row).join(" | ")).join("\n");
}
