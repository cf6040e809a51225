import { createHmac } from "node:crypto";
import { crc32 } from "node:zlib";
import type { NodeEvent, NodeInput } from "../../network/events.js";
import type { NodeSnapshot } from "../../network/host.js";
import type { Legend } from "./legend.js";

/** The version of what blocks contain. The envelope around them never changes, so any release can read this number. */
export const LOG_VERSION = 1;

/** A block is the CBOR array `["seahop", version, run, sequence, kind, 24(body), crc32]`, with fixed-width heads. */
export const MARKER: Buffer = Buffer.from("\x87\x66seahop", "latin1");
export const HEAD_BYTES = 27;
export const TAIL_BYTES = 5;
/** Above the snapshot of a full queue and a full inbox. */
export const MAX_BODY_BYTES = 256 << 20;

export const BLOCK = { snapshot: 0, steps: 1, end: 2 } as const;
export const RECORD = { timer: 0, serial: 1, input: 2, written: 3, event: 4, committed: 5 } as const;

/** The first three open a step, and the rest belong to the latest step. A block holds whole steps. */
export type LogRecord =
  | [code: typeof RECORD.timer, atMs: number]
  | [code: typeof RECORD.serial, atMs: number, bytes: Uint8Array]
  | [code: typeof RECORD.input, atMs: number, input: NodeInput]
  | [code: typeof RECORD.written, bytes: Uint8Array]
  | [code: typeof RECORD.event, event: NodeEvent]
  | [code: typeof RECORD.committed, ok: boolean];

/** Steps that were not logged. */
export interface Gap {
  steps: number;
  reason: string;
}

/** The state comes apart, so that a reader can leave it undecoded. It may be megabytes. */
export type SnapshotBody = [header: SnapshotHeader, state: unknown];

export interface SnapshotHeader extends Omit<NodeSnapshot, "state"> {
  release: string;
  /** The computer's clock, which may be wrong by years; null in a simulation. Nothing is ordered by it. */
  unixMs: number | null;
  keyCheck: number | null;
  /** What is missing just before this snapshot. */
  gap: Gap | null;
  /** Only in the first snapshot of an agent's file. */
  legend?: Legend;
}

export interface EndBody {
  atMs: number;
  gap: Gap | null;
}

export interface BlockHead {
  version: number;
  /** The same in every block from one start of the node to its stop. */
  run: number;
  /** Counts the run's blocks from 0, across files. */
  sequence: number;
  kind: number;
  bodyBytes: number;
}

export function sealBlock(run: number, sequence: number, kind: number, body: Uint8Array): Buffer {
  const end = HEAD_BYTES + body.length;
  const block = Buffer.allocUnsafe(end + TAIL_BYTES);
  block.set(MARKER);
  block[8] = LOG_VERSION;
  block[9] = block[14] = block[end] = 0x1a;
  block.writeUInt32BE(run, 10);
  block.writeUInt32BE(sequence, 15);
  block.set([kind, 0xd8, 24, 0x5a], 19);
  block.writeUInt32BE(body.length, 23);
  block.set(body, HEAD_BYTES);
  block.writeUInt32BE(crc32(block.subarray(0, end + 1)), end + 1);
  return block;
}

/** Null unless `bytes` begins like a block. */
export function readHead(bytes: Buffer): BlockHead | null {
  if (bytes.length < HEAD_BYTES || MARKER.compare(bytes, 0, MARKER.length) !== 0) return null;
  const bodyBytes = bytes.readUInt32BE(23);
  if (bytes[9] !== 0x1a || bytes[14] !== 0x1a || bytes[22] !== 0x5a || bodyBytes > MAX_BODY_BYTES) return null;
  return {
    version: bytes[8],
    run: bytes.readUInt32BE(10),
    sequence: bytes.readUInt32BE(15),
    kind: bytes[19],
    bodyBytes,
  };
}

export function isIntact(block: Buffer): boolean {
  return crc32(block.subarray(0, -4)) === block.readUInt32BE(block.length - 4);
}

/** Tells a wrong key from the right one, and gives nothing of it away. */
export function keyCheckOf(key: Uint8Array): number {
  return createHmac("sha256", key).update("seahop session log").digest().readUInt32BE(0);
}

export function logFileName(number: number): string {
  return `session-${String(number).padStart(6, "0")}.cbor`;
}

/** A file's place among its directory's logs, or null if it is not named as a log. */
export function logFileNumber(name: string): number | null {
  const match = /^session-(\d{1,15})\.cbor$/.exec(name);
  return match === null ? null : Number(match[1]);
}
