import { closeSync, openSync, readSync } from "node:fs";
import {
  BLOCK,
  type BlockHead,
  HEAD_BYTES,
  isIntact,
  MARKER,
  readHead,
  TAIL_BYTES,
} from "../../agent/journal/format.js";
import { cannotRead, type LogFile } from "./find.js";

/** A block's `body` is valid until the next piece is read. */
export type Piece =
  | { type: "block"; offset: number; bytes: number; head: BlockHead; body: Buffer }
  | { type: "damaged" | "torn"; offset: number; bytes: number };

type Block = Piece & { type: "block" };

const CHUNK_BYTES = 64 << 10;
/** Further than the largest payload, inside which another log's blocks could lie. */
const LOOK_AHEAD_BYTES = 256 << 10;

class FileWindow {
  private buffer: Buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  private start = 0;
  private length = 0;

  constructor(
    private readonly descriptor: number,
    readonly size: number,
  ) {}

  /** Fewer bytes at the end of the file. */
  at(offset: number, bytes: number): Buffer {
    const wanted = Math.min(bytes, this.size - offset);
    if (offset < this.start || offset + wanted > this.start + this.length) {
      if (wanted > this.buffer.length) this.buffer = Buffer.allocUnsafe(wanted);
      this.start = offset;
      this.length = readSync(this.descriptor, this.buffer, 0, Math.max(wanted, CHUNK_BYTES), offset);
    }
    return this.buffer.subarray(offset - this.start, Math.min(offset - this.start + wanted, this.length));
  }

  blockAt(offset: number): Block | null {
    const head = readHead(this.at(offset, HEAD_BYTES));
    if (head === null) return null;
    const bytes = HEAD_BYTES + head.bodyBytes + TAIL_BYTES;
    if (offset + bytes > this.size) return null;
    const block = this.at(offset, bytes);
    if (block.length < bytes || !isIntact(block)) return null;
    return { type: "block", offset, bytes, head, body: block.subarray(HEAD_BYTES, -TAIL_BYTES) };
  }

  /** The size of the file if there is none. */
  markerFrom(from: number): number {
    for (let offset = from; offset < this.size; offset += CHUNK_BYTES - MARKER.length) {
      const found = this.at(offset, CHUNK_BYTES).indexOf(MARKER);
      if (found >= 0) return offset + found;
    }
    return this.size;
  }
}

/** Where reading can go on. The same run is preferred: a block of another may be part of a message's payload. */
function resumePoint(window: FileWindow, from: number, last: BlockHead | null): number {
  let otherRun = window.size;
  for (let offset = window.markerFrom(from); offset < window.size; offset = window.markerFrom(offset + 1)) {
    if (offset > otherRun + LOOK_AHEAD_BYTES) break;
    const head = window.blockAt(offset)?.head;
    if (head === undefined) continue;
    if (last === null || (head.run === last.run && head.sequence > last.sequence)) return offset;
    if (head.kind === BLOCK.snapshot && head.run !== last.run) otherRun = Math.min(otherRun, offset);
  }
  return otherRun;
}

/** A power cut leaves part of a block, zeros, or both. A last block that is all there and wrong is damage. */
function isTorn(window: FileWindow, offset: number): boolean {
  if (window.at(window.size - 1, 1)[0] === 0) return true;
  const start = window.at(offset, HEAD_BYTES);
  if (start.length < HEAD_BYTES) return MARKER.subarray(0, start.length).equals(start.subarray(0, MARKER.length));
  const head = readHead(start);
  return head !== null && offset + HEAD_BYTES + head.bodyBytes + TAIL_BYTES > window.size;
}

/** Cuts a file into whole blocks and the stretches between them, holding one block in memory. */
export function* readPieces(file: LogFile): Generator<Piece> {
  let descriptor: number;
  try {
    descriptor = openSync(file.path, "r");
  } catch (error) {
    throw cannotRead(file.path, error);
  }
  try {
    const window = new FileWindow(descriptor, file.bytes);
    let last: BlockHead | null = null;
    if (file.bytes === 0) yield { type: "torn", offset: 0, bytes: 0 };
    for (let offset = 0; offset < file.bytes; ) {
      const block = window.blockAt(offset);
      if (block !== null) {
        last = block.head;
        offset += block.bytes;
        yield block;
        continue;
      }
      const next = resumePoint(window, offset + 1, last);
      yield { type: next === file.bytes && isTorn(window, offset) ? "torn" : "damaged", offset, bytes: next - offset };
      offset = next;
    }
  } finally {
    closeSync(descriptor);
  }
}
