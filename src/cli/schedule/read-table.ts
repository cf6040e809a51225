import { checkSize, commonest, count, mistakeAt, type Problem } from "./problem.js";
import type { Row, Separator } from "./rows.js";
import { type DecimalMark, isNumber, SKIPPED, TimeReader } from "./times.js";

/** Headings of a column that names jobs, even if it does so with numbers. */
const NAME_HEADING =
  /^#?(#|(job|task|message|msg)s?([\s_.-]*[/\\].*)?|((job|task|message|msg)[\s_.-]*)?(name|id|no\.?|nr\.?|number|index|label|#)|unnamed: 0)$/i;
const TOTAL = /^(grand )?(totals?|sum):?$/i;
/** A time with a unit or a slip of the finger, which must not pass for a name. */
const NEARLY_A_NUMBER = /^[-+]?[\d.,]+\s*[a-zµ%]{0,3}$/i;
const UNIT = /^([-–—]*|[([].*[)\]]|[cmµu]?s|sec|min|h)$/;

/** Units, or a rule of dashes, under a header. */
function isUnits({ cells }: Row): boolean {
  return cells.every((cell) => UNIT.test(cell));
}

function isTime(cell: string): boolean {
  return isNumber(cell) || SKIPPED.test(cell);
}

/** No times at all, or machines numbered in turn after a blank or a heading for names. */
function isHeading(row: Row): boolean {
  const { cells } = row;
  if (isUnits(row) || !cells.some((cell) => isTime(cell) || NEARLY_A_NUMBER.test(cell))) return true;
  const [first, ...others] = cells;
  const numbered = [0, 1].some((base) => others.every((cell, at) => cell === String(base + at)));
  return numbered && others.length > 0 && (first === "" || NAME_HEADING.test(first));
}

/** The rows above the first job are titles and, last of them, perhaps a header. */
function findFirstJob(rows: readonly Row[], width: number): number {
  let first = 0;
  for (const [at, row] of rows.entries()) {
    if (isHeading(row)) first = at + 1;
    // A short row such as `Dive,12` is a title only if a header follows it.
    else if (isTime(row.cells[0]) || row.cells.length >= width) break;
  }
  return first;
}

function holdsNames(jobs: readonly Row[], column: number): boolean {
  const cells = jobs.map((row) => row.cells[column] ?? "");
  const names = cells.filter((cell) => cell !== "" && !isTime(cell) && !NEARLY_A_NUMBER.test(cell));
  return 2 * names.length > cells.length;
}

/** The number of blank columns left of a table that does not start in the sheet's first. */
function marginOf(rows: readonly Row[]): number {
  const starts = rows.map((row) => row.cells.findIndex((cell) => cell !== ""));
  return starts.reduce((least, start) => Math.min(least, start));
}

/** A row for each job and a column for each machine, with any titles, header, names and totals that people add. */
export function readTable(file: string, rows: Row[], separator: Separator, mark: DecimalMark | undefined): Problem {
  const usualWidth = commonest(rows.filter((row) => !isHeading(row)).map((row) => row.cells.length));
  const first = findFirstJob(rows, usualWidth);
  const jobs = rows.slice(first);
  checkSize(file, jobs.length, 1);
  const notes: string[] = [];
  const last = jobs[jobs.length - 1];
  if (jobs.length > 1 && TOTAL.test(last.cells[marginOf(jobs)])) {
    notes.push(`line ${last.line} is a total, and is left out`);
    jobs.pop();
  }
  const headings = rows.slice(0, first).filter((row) => !isUnits(row));
  const above = headings.at(-1);
  const width = widthOf(jobs, above);
  const header = headings.findLast((row) => row.cells.length === width)?.cells;
  const { names, machines } = sortColumns(jobs, width, header, notes);
  checkWidths(file, jobs, width, machines.at(-1) ?? 0);
  if (separator !== " " && !header) checkShortHeader(file, above, jobs, width);
  if (separator !== " " && !header && above && above.cells.length > width) {
    notes.push(`line ${above.line} has more cells than the rows below it, and is taken as a title`);
  }
  checkSize(file, jobs.length, machines.length);
  const cells = jobs.flatMap((row) => machines.map((column) => row.cells[column]));
  const times = new TimeReader(file, separator, cells, mark);
  const nameColumn = names.find((column) => holdsNames(jobs, column)) ?? names.at(0);
  return {
    durations: jobs.map((row) => machines.map((column) => times.read(row, column))),
    jobNames: nameColumn === undefined ? undefined : jobs.map((row) => row.cells[nameColumn] ?? ""),
    machineNames: header && machines.map((column) => header[column]),
    notes,
  };
}

/** The header's width if any job bears it out, and otherwise that of most jobs. */
function widthOf(jobs: readonly Row[], header: Row | undefined): number {
  const widths = jobs.map((row) => row.cells.length);
  const headed = header?.cells.length ?? 0;
  return headed > commonest(widths) && widths.includes(headed) ? headed : commonest(widths);
}

/** Which columns hold names and which machines. Any other is left out, with a note. */
function sortColumns(
  jobs: readonly Row[],
  width: number,
  header: string[] | undefined,
  notes: string[],
): { names: number[]; machines: number[] } {
  const names: number[] = [];
  const machines: number[] = [];
  const margin = marginOf(jobs);
  for (let column = margin; column < width; column++) {
    const heading = header?.[column];
    const words = (): boolean => jobs.every(({ cells }) => !/\d|^[-–—#]/.test(cells[column] ?? ""));
    if (NAME_HEADING.test(heading ?? "") || (column === margin && (heading === "" || holdsNames(jobs, column)))) {
      names.push(column);
    } else if (heading !== undefined && machines.length > 0 && TOTAL.test(heading)) {
      notes.push(`column ${column + 1} is a total, and is left out`);
    } else if (heading !== undefined && words()) {
      notes.push(`column ${column + 1} holds no times, and is left out`);
    } else {
      machines.push(column);
    }
  }
  return { names, machines };
}

function checkWidths(file: string, jobs: readonly Row[], width: number, lastMachine: number): void {
  const ragged = jobs.find(({ cells }) => cells.length > width || cells.length <= lastMachine);
  if (!ragged) return;
  const found = `this row has ${count(ragged.cells.length, "value")} where others have ${width}`;
  throw mistakeAt(file, ragged.line, `${found}; give each job a time on every machine, or - where it skips one`);
}

/** Some programs leave out the heading over row numbers, which would then pass for a machine's times. */
function checkShortHeader(file: string, above: Row | undefined, jobs: readonly Row[], width: number): void {
  if (above === undefined || above.cells.length < 2 || above.cells.length !== width - 1) return;
  if (![0, 1].some((base) => jobs.every(({ cells }, at) => cells[0] === String(base + at)))) return;
  const cure = 'head every column, and one of job numbers with "job"';
  throw mistakeAt(file, above.line, `the header has ${above.cells.length} cells but the rows have ${width}; ${cure}`);
}
