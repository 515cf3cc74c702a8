import { DAY } from "../clock.js";
import { type Attributes, damaged, isTrue, type XmlHandlers } from "./archive.js";
import { type Findings, MAX_COLUMNS, MAX_SHEET_ROWS, type SheetOptions, type SheetRow, swells } from "./sheet.js";
import { openWorkbook, TextRuns, type Workbook } from "./workbook.js";

/** Cells that show as one. Each gets the value of the first. */
interface Merge {
  top: number;
  bottom: number;
  left: number;
  right: number;
  value?: string;
}

const MAX_SHEET_MB = 256;
const MAX_MERGES = 200_000;
/** Five times what the largest CSV file holds. One text can be named by any number of cells. */
const MAX_CHARACTERS = 100_000_000;
const MERGE = /<(?:\w{1,20}:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})["']/g;
const DAYS_FROM_1900_TO_1970 = 25_569;

/** Nothing is kept for a cell that is not there, so a stray one in a far corner costs nothing. */
export async function* workbookRows(
  bytes: Buffer,
  options: SheetOptions,
  findings: Findings,
): AsyncGenerator<SheetRow> {
  const { notes } = findings;
  const workbook = await openWorkbook(bytes, options, notes);
  const { merges, rows } = await survey(workbook);
  findings.mostRows = rows;
  const reader = new RowReader(workbook, merges, notes);
  const handlers: XmlHandlers = {
    open: (name, attributes) => reader.open(name, attributes),
    close: (name, text) => reader.close(name, text),
  };
  for await (const _ of workbook.archive.parse(workbook.sheetPath, MAX_SHEET_MB, handlers)) {
    yield* reader.ready.splice(0);
  }
  if (reader.hiddenRows > 0) notes.add(`Hidden or filtered rows were left out: ${reader.hiddenRows}.`);
}

/** The merges, last first. They are listed after the rows, so this is a pass of its own, too plain to need a parser. */
async function survey({ archive, sheetPath }: Workbook): Promise<{ merges: Merge[]; rows: number }> {
  const merges: Merge[] = [];
  let [rest, rows] = ["", 0];
  for await (const piece of archive.text(sheetPath, MAX_SHEET_MB)) {
    const text = rest + piece;
    const end = text.lastIndexOf(">") + 1;
    rest = text.slice(end).slice(0, 100);
    rows += text.split("row>").length - 1;
    if (!text.includes("mergeCell")) continue;
    for (const [, left = "", top, right = "", bottom] of text.slice(0, end).matchAll(MERGE)) {
      const columns = { left: columnOf(left), right: Math.min(columnOf(right), MAX_COLUMNS - 1) };
      merges.push({ top: Number(top), bottom: Number(bottom), ...columns });
    }
    if (merges.length > MAX_MERGES) throw swells(`it has over ${MAX_MERGES} merged cells`);
  }
  return { merges: merges.sort((a, b) => b.top - a.top), rows };
}

/** 0 for `A` and `A7`. */
function columnOf(reference: string): number {
  let column = 0;
  for (let index = 0; reference.charCodeAt(index) >= 65; index++)
    column = column * 26 + reference.charCodeAt(index) - 64;
  return column - 1;
}

class RowReader {
  readonly ready: SheetRow[] = [];
  hiddenRows = 0;
  private readonly hiddenColumns = new Set<number>();
  private readonly runs = new TextRuns();
  private spanning: Merge[] = [];
  private number = 0;
  private isHidden = false;
  private cells: string[] = [];
  private column = -1;
  private cell: Attributes = {};
  private value = "";
  private characters = 0;

  constructor(
    private readonly workbook: Workbook,
    private readonly merges: Merge[],
    private readonly notes: Set<string>,
  ) {}

  open(name: string, attributes: Attributes): void {
    if (name === "c") {
      this.cell = attributes;
      this.column = attributes.r ? columnOf(attributes.r) : this.column + 1;
      this.value = "";
    } else if (name === "row") {
      this.number = Math.max(this.number + 1, Math.trunc(Number(attributes.r)) || 0);
      if (this.number > 2 * MAX_SHEET_ROWS) throw swells("it has more rows than a spreadsheet can hold");
      this.isHidden = isTrue(attributes.hidden) || attributes.ht === "0";
      this.cells = [];
      this.column = -1;
    } else if (name === "col" && isTrue(attributes.hidden)) {
      const last = Math.min(Number(attributes.max), MAX_COLUMNS);
      for (let column = Math.max(1, Number(attributes.min)); column <= last; column++)
        this.hiddenColumns.add(column - 1);
    } else this.runs.open(name);
  }

  close(name: string, text: string): void {
    if (name === "v") this.value = text;
    else if (name === "c") this.endCell();
    else if (name === "row") this.endRow();
    else this.runs.close(name, text);
  }

  private endCell(): void {
    const shown = this.shown();
    if (shown === "") return;
    if (this.column < MAX_COLUMNS) this.cells[this.column] = shown;
    else this.notes.add(`Cells beyond column ${MAX_COLUMNS} were left out.`);
  }

  private shown(): string {
    const { value, workbook } = this;
    const { t: type = "n", s: style } = this.cell;
    if (type === "inlineStr") return this.runs.take();
    if (value === "") return "";
    if (type === "s") {
      const text = workbook.strings.at(Number(value));
      if (text === undefined) throw damaged();
      return text;
    }
    if (type === "b") return isTrue(value) ? "TRUE" : "FALSE";
    const number = type === "d" ? serialOf(value) : type === "n" ? Number(value) : Number.NaN;
    return Number.isFinite(number) ? workbook.showerOf(Number(style ?? 0))(number) : value.trim();
  }

  private endRow(): void {
    if (this.cells.length === 0) return;
    this.fillMerged();
    const cells = Array.from(this.cells, (cell = "") => cell).filter((_, column) => !this.hiddenColumns.has(column));
    for (const cell of cells) this.characters += cell.length + 1;
    if (this.characters > MAX_CHARACTERS) throw swells("its cells hold over 100 million characters");
    if (this.isHidden) this.hiddenRows++;
    else if (cells.some(Boolean)) this.ready.push({ number: this.number, cells });
  }

  private fillMerged(): void {
    const { merges, number, cells } = this;
    while ((merges.at(-1)?.top ?? Number.POSITIVE_INFINITY) <= number) this.spanning.push(merges.pop() as Merge);
    this.spanning = this.spanning.filter(({ bottom }) => bottom >= number).slice(0, MAX_COLUMNS);
    for (const merge of this.spanning) {
      if (merge.top === number) merge.value = cells[merge.left];
      if (merge.value === undefined) continue;
      for (let column = merge.left; column <= merge.right; column++) cells[column] = merge.value;
      this.characters += merge.right - merge.left;
    }
  }
}

/** Strict workbooks write a date as ISO text with no zone. */
function serialOf(iso: string): number {
  const whole = /^T?\d\d:/.test(iso) ? `1899-12-30T${iso.replace("T", "")}` : iso;
  return Date.parse(/T[\d:.]+$/.test(whole) ? `${whole}Z` : whole) / DAY + DAYS_FROM_1900_TO_1970;
}
