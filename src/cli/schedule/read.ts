import { InputError } from "../../../firmware-bridge/errors.js";
import { type DecodedText, detectText, readBytes } from "../../text/read-file.js";
import type { Problem } from "./problem.js";
import { readProblemDocument } from "./read-document.js";
import { readTable } from "./read-table.js";
import { isTaillard, readTaillard } from "./read-taillard.js";
import { findSeparator, splitRows } from "./rows.js";
import type { DecimalMark } from "./times.js";

const MAX_FILE_BYTES = 1 << 20;
const DOCUMENT_TEXT = /^ *(\{|\[ *(\[|$)|["']?durations["']? *:|- +\[)/m;

type Doubt = NonNullable<DecodedText["doubt"]>;

export interface ReadOptions {
  instance?: number;
  decimal?: DecimalMark;
  encoding?: string;
}

/** Times are right in any code page. Names are not, and are never garbled in silence. */
function checkNames(file: string, problem: Problem, { kind, line }: Doubt, encoding: string | undefined): void {
  const names = [...(problem.jobNames ?? []), ...(problem.machineNames ?? [])];
  if (!names.some((name) => (kind === "stray" ? /\ufffd/ : /\P{ASCII}/u).test(name))) return;
  const cure = "save it as UTF-8, or name its code page, such as --encoding windows-1251, gbk or shift_jis";
  if (kind === "foreign") throw new InputError(`${file} line ${line}: this is not UTF-8; ${cure}`);
  problem.notes.push(
    kind === "stray"
      ? `line ${line} holds a byte that is not valid ${encoding ?? "UTF-8"}; such bytes are shown as \ufffd`
      : `line ${line} is not UTF-8, so the file is read as Windows-1252; if names look wrong, ${cure}`,
  );
}

/** Reads any of the formats, told apart by content where the name does not say. `-` is standard input. */
export function readProblem(path: string, options: ReadOptions = {}): Problem {
  const file = path === "-" ? "standard input" : path;
  const { text, doubt } = detectText(readBytes(path, MAX_FILE_BYTES), options.encoding);
  const problem = parseProblem(file, text, options);
  if (doubt !== null) checkNames(file, problem, doubt, options.encoding);
  return problem;
}

function parseProblem(file: string, text: string, { instance, decimal }: ReadOptions): Problem {
  if (text.includes("\0") || text.startsWith("PK\x03\x04")) {
    throw new InputError(`${file} is not text; save a spreadsheet as CSV`);
  }
  const only = (problem: Problem): Problem => {
    if ((instance ?? 1) === 1) return problem;
    throw new InputError(`${file} holds one instance; leave out --instance`);
  };
  if (/\.(json|ya?ml)$/i.test(file) || DOCUMENT_TEXT.test(text)) return only(readProblemDocument(file, text));
  const separator = findSeparator(text);
  const spaced = separator === " " || separator === "\t" || /^ *number of jobs, *number of machines/im.test(text);
  if (spaced && !/\.[ct]sv$/i.test(file)) {
    const words = splitRows(file, text.replaceAll('"', "'"), " ");
    if (isTaillard(words)) return readTaillard(file, words, instance, decimal);
  }
  return only(readTable(file, splitRows(file, text, separator), separator, decimal));
}
