import { MEGABYTE } from "../sizes.js";

export const MAX_SHEET_BYTES = 20 * MEGABYTE;
/** A spreadsheet holds no more. */
export const MAX_SHEET_ROWS = 1_048_576;
export const MAX_COLUMNS = 1000;

/** A row that is visible and not empty. */
export interface SheetRow {
  /** As a spreadsheet shows it. */
  number: number;
  /** As they are shown, without the space around them. */
  cells: string[];
}

export interface SheetOptions {
  /** Of a text file that does not say. */
  encoding?: string;
  /** A workbook's sheet, by name. The first visible one by default. */
  sheet?: string;
  /** Some date formats follow the reader's country. */
  country?: string;
  /** Numbers keep the decimals that their format hides, and dates are written as 2030-01-31. */
  exact?: boolean;
}

export interface Sheet {
  /** In a text file, a stray separator shifts the cells after it. */
  kind: "text" | "workbook";
  rows: AsyncGenerator<SheetRow>;
  /** What was left out or assumed. Complete once the rows have been read. */
  notes: Set<string>;
  /** Tells without the cost of using the rows. Ask once the first has been read. */
  hasMoreRowsThan(count: number): Promise<boolean>;
}

/** What a reader finds out besides the rows. */
export interface Findings {
  notes: Set<string>;
  /** A cheap count that takes in empty and hidden rows. */
  mostRows: number;
}

/** Its message completes "The file …", and says what to do. */
export class SheetError extends Error {}

export function swells(how: string): SheetError {
  return new SheetError(`swells when it is opened: ${how}. Copy the list alone into a new workbook, or save it as CSV`);
}

export function tooLarge(): SheetError {
  return new SheetError(`is larger than ${MAX_SHEET_BYTES / MEGABYTE} MB, which is the limit. Split it`);
}

/** A spreadsheet keeps 15 digits, and only 6 of a long number that has been through a CSV file. */
export function hasLostDigits(value: number): boolean {
  return value >= 1e15 || (value >= 1e11 && Number(value.toPrecision(6)) === value);
}
