import { Decoder } from "cbor-x/index-no-eval";
import { InputError } from "../../../firmware-bridge/errors.js";
import {
  BLOCK,
  type BlockHead,
  type EndBody,
  type Gap,
  LOG_VERSION,
  type LogRecord,
  RECORD,
  type SnapshotBody,
  type SnapshotHeader,
} from "../../agent/journal/format.js";
import type { NodeEvent, NodeInput } from "../../network/events.js";
import { type Piece, readPieces } from "./blocks.js";
import type { LogSource } from "./find.js";

/** Something that a node did. */
export type Output = { type: "written"; bytes: Uint8Array } | { type: "committed"; ok: boolean } | NodeEvent;

/** The block that holds an entry. */
export interface Place {
  file: string;
  offset: number;
  run: number;
}

/** One input and all that came of it. */
export interface Step {
  type: "step";
  place: Place;
  atMs: number;
  input: NodeInput;
  outputs: Output[];
}

export interface Notice {
  type: "notice";
  kind: "torn" | "damaged" | "missing" | "gap";
  file: string;
  offset: number;
  bytes: number;
  text: string;
}

export interface Snapshot extends SnapshotHeader {
  type: "snapshot";
  place: Place;
  /** It is the first of its run: the node has just started. */
  starts: boolean;
  /** Decodes the node's state. Call it before reading the next entry. */
  readState(): unknown;
}

export type Entry =
  | Snapshot
  | Step
  | { type: "end"; place: Place; atMs: number }
  /** Whatever its kind, the steps after it do not follow on from those before. */
  | Notice;

const TIMER: NodeInput = { type: "timer" };
const decoder: Decoder = new Decoder({ useRecords: false, mapsAsObjects: true, copyBuffers: true });

function hasType(value: { type: string }): boolean {
  return typeof value.type === "string";
}

function inputOf(record: LogRecord): NodeInput | null {
  if (record[0] === RECORD.timer) return TIMER;
  if (record[0] === RECORD.serial && record[2] instanceof Uint8Array) return { type: "serial", bytes: record[2] };
  return record[0] === RECORD.input && hasType(record[2]) ? record[2] : null;
}

function outputOf(record: LogRecord): Output {
  if (record[0] === RECORD.written && record[1] instanceof Uint8Array) return { type: "written", bytes: record[1] };
  if (record[0] === RECORD.committed) return { type: "committed", ok: record[1] };
  if (record[0] === RECORD.event && hasType(record[1])) return record[1];
  throw new Error("unknown record");
}

function stepsOf(records: LogRecord[], place: Place): Step[] {
  const steps: Step[] = [];
  for (const record of records) {
    const input = inputOf(record);
    if (input === null) steps[steps.length - 1].outputs.push(outputOf(record));
    else if (Number.isFinite(record[1]))
      steps.push({ type: "step", place, atMs: record[1] as number, input, outputs: [] });
    else throw new Error("step without a time");
  }
  return steps;
}

function gapNotice(gap: Gap | null, place: Place): Notice[] {
  if (gap === null) return [];
  const text = `the agent did not log ${gap.steps} or more steps before byte ${place.offset}: ${gap.reason}`;
  return [{ type: "notice", kind: "gap", file: place.file, offset: place.offset, bytes: 0, text }];
}

function firstOfPair(bytes: Uint8Array): unknown {
  let first: unknown;
  decoder.decodeMultiple(bytes.subarray(1), (value: unknown): boolean => {
    first = value;
    return false;
  });
  return first;
}

/** Null if the block's checksum holds and its contents still make no sense. */
function entriesOf(head: BlockHead, body: Buffer, place: Place): Entry[] | null {
  try {
    // A plain view, so that byte strings come out as the Uint8Array that the node was given.
    const bytes = new Uint8Array(body.buffer, body.byteOffset, body.length);
    if (head.kind === BLOCK.steps) return stepsOf(decoder.decode(bytes), place);
    if (head.kind === BLOCK.end) {
      const { atMs, gap }: EndBody = decoder.decode(bytes);
      return Number.isFinite(atMs) ? [...gapNotice(gap, place), { type: "end", place, atMs }] : null;
    }
    const header = firstOfPair(bytes) as SnapshotHeader;
    if (head.kind !== BLOCK.snapshot || !Number.isFinite(header.atMs) || !Number.isInteger(header.config.id))
      return null;
    const readState = (): unknown => (decoder.decode(bytes) as SnapshotBody)[1];
    return [
      ...gapNotice(header.gap, place),
      { ...header, type: "snapshot", place, starts: head.sequence === 0, readState },
    ];
  } catch {
    return null;
  }
}

function faultNotice(file: string, kind: "torn" | "damaged", { offset, bytes }: Piece): Notice {
  let text = `damaged from byte ${offset} to ${offset + bytes - 1}, which is skipped`;
  if (offset + bytes === 0) text = "empty, as after a power cut";
  else if (kind === "torn")
    text = `torn tail, as after a power cut: the first ${offset} bytes are whole, the last ${bytes} are not`;
  return { type: "notice", kind, file, offset, bytes, text };
}

/** All that a directory's files hold, in order, read as it is asked for. */
export function* readEntries(source: LogSource): Generator<Entry> {
  let last: BlockHead | null = null;
  for (const file of source) {
    for (const piece of readPieces(file)) {
      if (piece.type !== "block") {
        last = null;
        yield faultNotice(file.path, piece.type, piece);
        continue;
      }
      const { head, offset } = piece;
      if (head.version !== LOG_VERSION) {
        throw new InputError(
          `${file.path} is in log format ${head.version} and this release reads ${LOG_VERSION}; upgrade seahop`,
        );
      }
      const entries = entriesOf(head, piece.body, { file: file.path, offset, run: head.run });
      const explained = entries?.[0]?.type === "notice";
      if (last?.run === head.run && head.sequence !== last.sequence + 1 && !explained) {
        const text = `block ${head.sequence} at byte ${offset} follows block ${last.sequence}: part of the log is missing or out of order`;
        yield { type: "notice", kind: "missing", file: file.path, offset, bytes: 0, text };
      }
      last = head;
      yield* entries ?? [faultNotice(file.path, "damaged", piece)];
    }
  }
}
