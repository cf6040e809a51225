import { InputError } from "../../../firmware-bridge/errors.js";
import { readText } from "../../text/read-file.js";
import type { Problem } from "./problem.js";
import { readProblemDocument } from "./read-document.js";
import { readTable } from "./read-table.js";
import { isTaillard, readTaillard } from "./read-taillard.js";
import { findSeparator, splitRows } from "./rows.js";
import type { DecimalMark } from "./times.js";

const MAX_FILE_BYTES = 1 << 20;
const DOCUMENT_TEXT = /^ *(\{|\[ *(\[|$)|["']?durations["']? *:|- +\[)/m;

export interface ReadOptions {
  instance?: number;
  decimal?: DecimalMark;
}

/** Reads any of the formats, told apart by content where the name does not say. `-` is standard input. */
export function readProblem(path: string, { instance, decimal }: ReadOptions = {}): Problem {
  const file = path === "-" ? "standard input" : path;
  const text = readText(path, MAX_FILE_BYTES);
  if (text.includes("\0") || text.startsWith("PK\x03\x04")) {
    throw new InputError(`${file} is not text; save a spreadsheet as CSV`);
  }
  const only = (problem: Problem): Problem => {
    if ((instance ?? 1) === 1) return problem;
    throw new InputError(`${file} holds one instance; leave out --instance`);
  };
  if (/\.(json|ya?ml)$/i.test(path) || DOCUMENT_TEXT.test(text)) return only(readProblemDocument(file, text));
  const separator = findSeparator(text);
  const spaced = separator === " " || separator === "\t" || /^ *number of jobs, *number of machines/im.test(text);
  if (spaced && !/\.[ct]sv$/i.test(path)) {
    const words = splitRows(file, text.replaceAll('"', "'"), " ");
    if (isTaillard(words)) return readTaillard(file, words, instance, decimal);
  }
  return only(readTable(file, splitRows(file, text, separator), separator, decimal));
}
