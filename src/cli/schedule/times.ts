import { mistakeAt } from "./problem.js";
import type { Row, Separator } from "./rows.js";

export const DECIMAL_MARKS = ["point", "comma"] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

/** Stands for a machine that a job does not visit. */
export const SKIPPED: RegExp = /^[-–—]$/;

const SPELLINGS: Record<DecimalMark, RegExp> = {
  point: /^[-+]?((\d+|[1-9]\d{0,2}([,\s'’]\d{3})+)(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i,
  comma: /^[-+]?((\d+|[1-9]\d{0,2}([.\s'’]\d{3})+)(,\d*)?|,\d+)(e[-+]?\d+)?$/i,
};

/** NaN if the cell is no number when written with this mark. */
function numberIn(cell: string, mark: DecimalMark): number {
  // A typeset minus, and the two ways in which spreadsheets protect a number as text.
  const text = cell.replace("−", "-").replace(/^'|^="(.*)"$/, "$1");
  if (!SPELLINGS[mark].test(text)) return Number.NaN;
  return Number(text.replace(mark === "point" ? /[,\s'’]/g : /[.\s'’]/g, "").replace(",", "."));
}

export function isNumber(cell: string): boolean {
  return DECIMAL_MARKS.some((mark) => !Number.isNaN(numberIn(cell, mark)));
}

/** Reads the times of one file, which all have one decimal mark. */
export class TimeReader {
  /** Null where nothing in the file settles it. */
  private readonly mark: DecimalMark | null;

  constructor(
    private readonly file: string,
    private readonly separator: Separator,
    cells: readonly string[],
    chosen: DecimalMark | undefined,
  ) {
    const fits = (cell: string): DecimalMark[] => DECIMAL_MARKS.filter((mark) => !Number.isNaN(numberIn(cell, mark)));
    const telling = cells.find((cell) => fits(cell).length === 1);
    this.mark = chosen ?? (telling === undefined ? null : fits(telling)[0]);
  }

  /** Null for a skipped machine. */
  read(row: Row, column: number): number | null {
    const cell = row.cells[column] ?? "";
    if (SKIPPED.test(cell)) return null;
    const time = numberIn(cell, this.mark ?? "point");
    const fault = this.faultOf(cell, time);
    if (fault === null) return time;
    const shown = cell === "" ? "empty" : JSON.stringify(cell.slice(0, 40));
    throw mistakeAt(this.file, row.line, `column ${column + 1} is ${shown}${fault}`);
  }

  private faultOf(cell: string, time: number): string | null {
    if (!isNumber(cell)) return "; give a time as a number without a unit, or - where the job skips the machine";
    if (Number.isNaN(time)) return `, but this file has a decimal ${this.mark}; write all times one way`;
    if (time < 0) return ", a negative time; give 0 or more, or - where the job skips the machine";
    if (!Number.isFinite(time)) return ", which is too large; give the times in a coarser unit";
    // Points group thousands only where commas are decimal marks, and there lists are saved with semicolons.
    const doubtful = this.mark === null && (cell.includes(",") || (cell.includes(".") && this.separator === ";"));
    if (!doubtful) return null;
    return `, which may mean ${time} or ${numberIn(cell, "comma")}; add --decimal point or --decimal comma`;
  }
}
