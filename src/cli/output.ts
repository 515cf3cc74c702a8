import type { Command } from "commander";
import { toErrorBody } from "../utils/errors/envelope.js";
import { FAILURE_CODES, failureCodeOf, WhatsAppError } from "../utils/errors/failures.js";
import { Redactor } from "../utils/redaction.js";
import { printable } from "../utils/text.js";
import { type GlobalFlags, withFlags } from "./command-line.js";

/** Customers' words can reach the terminal, so whatever could steer it is escaped. */
export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

/** For our own words only: the commands in them get the flags that this one was run with. */
export function printAdvice(command: Command, text: string): void {
  print(withFlags(text, command.optsWithGlobals()));
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

export function printTable(headings: string[], rows: string[][]): void {
  const widths = headings.map((heading, column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), heading.length),
  );
  const line = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ");
  print([headings, ...rows].map((row) => line(row).trimEnd()).join("\n"));
}

/** Reports why a command failed, on standard error, and sets the exit code. */
export function reportFailure(error: unknown, flags: GlobalFlags): void {
  let text = error instanceof Error ? error.message : String(error);
  if (error instanceof WhatsAppError && !hasOnlyStockAdvice(error)) {
    const { nextStep, runbook } = toErrorBody(error);
    text += `\n${withFlags(nextStep, flags)}${runbook ? `\nRunbook: runbooks/${runbook}.md` : ""}`;
  }
  process.stderr.write(`whatsapp-mcp: ${printable(new Redactor(() => []).text(text))}\n`);
  process.exitCode = 1;
}

/** The table's next step speaks to a tool's caller. With no runbook there is no incident, and the message says it all. */
function hasOnlyStockAdvice(error: WhatsAppError): boolean {
  const code = failureCodeOf(error);
  return code !== undefined && !error.advice.runbook && error.advice.nextStep === FAILURE_CODES[code].nextStep;
}
