import { mistakeAt } from "./problem.js";

export interface Row {
  /** From 1, as an editor counts. */
  line: number;
  cells: string[];
}

/** A space stands for any run of white space. */
export type Separator = "\t" | ";" | "|" | "," | " ";

/** Commas come late, since they may be decimal marks in a file that has any other separator. */
const SEPARATORS: readonly Separator[] = [";", "\t", "|", ","];
/** Excel's hint, as the first line. */
const HINT = /^"?sep=([\t;|,])"?[^\n]*/i;
/** Not every `#`: it also starts the heading of a column of job numbers, a name such as #7 and a spreadsheet's errors. */
const COMMENT = /^[ \t]*(#(?=[ #]|$)|\/\/).*$/gm;

/** Blanks what is no part of the data, and keeps the line numbers. */
function withoutRemarks(text: string): string {
  return text
    .replace(HINT, "")
    .replace(COMMENT, "")
    .replaceAll("\x1a", "")
    .replace(/[\u200b\u200e\u200f\ufeff]/g, "");
}

/** The first separator that most lines with digits have. A title may well hold others. */
export function findSeparator(text: string): Separator {
  const hinted = HINT.exec(text)?.[1] as Separator | undefined;
  if (hinted) return hinted;
  const lines = withoutRemarks(text)
    .replace(/"[^"]*"/g, (quoted: string): string => quoted.replace(/\D/g, ""))
    .split("\n")
    .filter((line) => /\d/.test(line))
    .map((line) => line.trim());
  const common = (has: (line: string) => boolean): boolean => 2 * lines.filter(has).length >= lines.length;
  const separator = SEPARATORS.find((candidate) => common((line) => line.includes(candidate))) ?? " ";
  // As in `1,5 2,25`.
  return separator === "," && common((line) => /^[\d, ]+$/.test(line) && /\d +\d/.test(line)) ? " " : separator;
}

/** Splits delimited text, with quoting as in RFC 4180, into trimmed cells. Rows with nothing in them are left out. */
export function splitRows(file: string, text: string, separator: Separator): Row[] {
  const source = `${withoutRemarks(text)}\n`;
  const cell =
    separator === " "
      ? /[^\S\n]*(?:"((?:[^"]|"")*)"|(?![^\S\n]|")(\S*))([^\S\n]*\n|[^\S\n]+)/y
      : new RegExp(` *(?:"((?:[^"]|"")*)" *|(?![ "])([^${separator}\\n]*))([${separator}\\n])`, "y");
  const rows: Row[] = [];
  let row: Row = { line: 1, cells: [] };
  for (let line = 1; cell.lastIndex < source.length; ) {
    const match = cell.exec(source);
    if (!match)
      throw mistakeAt(file, line, 'a quoted cell does not end properly; close it, and write " inside it as ""');
    const [whole, quoted, bare, end] = match;
    row.cells.push((quoted?.replaceAll('""', '"') ?? bare).trim());
    line += whole.split("\n").length - 1;
    if (!end.endsWith("\n")) continue;
    while (row.cells.at(-1) === "") row.cells.pop();
    if (row.cells.length > 0) rows.push(row);
    row = { line, cells: [] };
  }
  return rows;
}
