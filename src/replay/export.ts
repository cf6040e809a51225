import { InputError } from "../../firmware-bridge/errors.js";
import type { Packed } from "../agent/message-types.js";
import { jsonLine, printable, toHex } from "../text/printable.js";
import type { Contents } from "./contents.js";
import { type Moment, readMoments } from "./fleet/moments.js";
import type { Span } from "./fleet/runs.js";
import { plain } from "./plain.js";
import type { Survey } from "./survey.js";

/** `serial` is what the modem printed, and `serial-out` what the agent wrote to it. */
export const EXPORT_FORMATS = ["jsonl", "csv", "serial", "serial-out"] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

export interface Selection extends Span {
  node: number | null;
}

type Row = Record<string, unknown>;

const CSV_COLUMNS = ["timeS", "node", "clockMs", "kind", "type", "id", "from", "to", "via", "bytes", "topic", "hex"];

export function* selectMoments(survey: Survey, { node, fromMs, untilMs }: Selection): Generator<Moment> {
  for (const moment of readMoments(survey)) {
    if (moment.atMs > untilMs) return;
    if (moment.atMs >= fromMs && (node === null || moment.run.node === node)) yield moment;
  }
}

/** Refuses a node that has no log. With `single`, there must be only one to choose from, or one chosen. */
export function checkNode(survey: Survey, node: number | null, single: boolean): void {
  const nodes = [...new Set(survey.runs.map((run) => run.node))].sort((a, b) => a - b);
  if (node === null ? !single || nodes.length === 1 : nodes.includes(node)) return;
  const cause = node === null ? "serial bytes are one node's" : `there is no log of node ${node}`;
  throw new InputError(`${cause}; give --node with one of ${nodes.join(", ")}`);
}

/** A message with its type's name as its topic, and with its value if it has one. */
function decoded(message: Packed, moment: Moment, contents: Contents): Row {
  const { topic, value, undecoded } = contents.of(message, moment);
  return { ...(plain(message) as Row), ...(message.topic && { topic }), value, undecoded };
}

function rowsOf(moment: Moment, contents: Contents): Row[] {
  const { atMs, run, step } = moment;
  const when = { timeS: atMs / 1000, node: run.node, clockMs: step.atMs };
  return [step.input, ...step.outputs].map((item, index) => {
    const row = { ...when, kind: index === 0 ? "input" : "output", type: item.type };
    if (item.type === "serial" || item.type === "written")
      return { ...row, bytes: item.bytes.length, hex: toHex(item.bytes) };
    if (item.type === "send") return { ...row, request: decoded(item.request, moment, contents) };
    if (item.type === "delivered") return { ...row, ...item, message: decoded(item.message, moment, contents) };
    return { ...row, ...(plain(item) as Row) };
  });
}

/** A spreadsheet runs a cell that begins like a formula, so such text gets a leading apostrophe. */
function cell(value: unknown): string {
  if (value === undefined || value === null) return "";
  if (typeof value === "number") return String(value);
  const text = printable(String(value)).replace(/^(?=\s*[=+\-@＝＋－＠])/, "'");
  // Where the list separator is a semicolon, quotes do not keep a cell whole.
  return `"${text.replaceAll('"', '""').replace(/;(?=[\s"]*[=+\-@＝＋－＠])/g, ";'")}"`;
}

function csvLine(row: Row): string {
  const { request, message, ...rest } = row;
  const { payload, ...flat }: Row = { ...rest, ...(request as Row), ...(message as Row) };
  if (typeof payload === "string") Object.assign(flat, { hex: payload, bytes: payload.length / 2 });
  // Without the prefix a spreadsheet reads 0012 or 12e4 as a number.
  if (typeof flat.hex === "string") flat.hex = `0x${flat.hex}`;
  const detail = Object.entries(flat).filter(([key]) => !CSV_COLUMNS.includes(key));
  const cells = CSV_COLUMNS.map((column) => cell(flat[column]));
  return `${[...cells, cell(detail.length > 0 ? JSON.stringify(Object.fromEntries(detail)) : null)].join(",")}\r\n`;
}

/** The export, piece by piece. */
export function* exportLogs(
  survey: Survey,
  format: ExportFormat,
  selection: Selection,
): Generator<string | Uint8Array> {
  if (format === "csv") yield `${[...CSV_COLUMNS, "detail"].join(",")}\r\n`;
  for (const moment of selectMoments(survey, selection)) {
    const { input, outputs } = moment.step;
    if (format === "jsonl") yield* rowsOf(moment, survey.contents).map((row) => `${jsonLine(row)}\n`);
    else if (format === "csv") yield* rowsOf(moment, survey.contents).map(csvLine);
    else if (format === "serial-out")
      yield* outputs.flatMap((output) => (output.type === "written" ? [output.bytes] : []));
    else if (input.type === "serial") yield input.bytes;
  }
}
