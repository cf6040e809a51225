import { join } from "node:path";
import { crc32 } from "node:zlib";
import { Encoder } from "cbor-x/index-no-eval";
import { messageOf } from "../../../firmware-bridge/errors.js";
import type { NodeEvent, NodeInput } from "../../network/events.js";
import type { Journal, NodeSnapshot } from "../../network/host.js";
import { VERSION } from "../../text/version.js";
import { LogDirectory } from "./directory.js";
import {
  BLOCK,
  type EndBody,
  type Gap,
  keyCheckOf,
  type LogRecord,
  RECORD,
  type SnapshotBody,
  type SnapshotHeader,
  sealBlock,
} from "./format.js";
import type { Legend } from "./legend.js";
import { BackgroundWriter, DirectWriter, type Writer } from "./writers.js";

export interface FileJournalOptions {
  /** A file grows past this only if its snapshot takes over half of it. */
  maxFileBytes?: number;
  /** The oldest files go to keep the directory under this. Infinity keeps them all. */
  maxTotalBytes?: number;
  /** Write during the call and read no clock, for a node on virtual time. */
  synchronous?: boolean;
  /** Dates each snapshot, in place of the computer's clock. */
  clock?: { unixMs(): number };
  /** The fleet key. Only a check value is logged, by which a replay recognises it. */
  key?: Uint8Array | null;
  legend?: Legend;
  /** Told, in one line, each time that logging pauses. It resumes by itself. */
  onTrouble?(text: string): void;
}

export const LOG_DEFAULTS: { maxFileBytes: number; maxTotalBytes: number } = {
  maxFileBytes: 16 << 20,
  maxTotalBytes: 256 << 20,
};

/** Small blocks keep damage local. */
const BLOCK_BYTES = 4096;
/** The most that SIGKILL takes. */
const FLUSH_AFTER_MS = 20;
/** What may wait for a slow disk, beside a snapshot. */
const MAX_PENDING_BYTES = 4 << 20;
/** A replay picks up again at the snapshot after any damage. Spaced so, snapshots take at most a ninth of a log. */
const SNAPSHOT_EVERY_BYTES = 32 << 10;
const STEPS_PER_SNAPSHOT_BYTE = 8;
const RETRY_AFTER_MS = 30_000;
const OPEN_ARRAY = 0x9f;
const CLOSE_ARRAY = 0xff;
const PLAIN_CBOR = { useRecords: false, variableMapSize: true, tagUint8Array: false };

/** cbor-x documents `useBuffer` and leaves it out of its types. */
type BufferedEncoder = Encoder & { useBuffer(buffer: Buffer): void };

/** Records one run of a node, from its start to its stop, in `dataDir/logs`. No method throws. */
export class FileJournal implements Journal {
  private readonly encoder: BufferedEncoder = new Encoder(PLAIN_CBOR) as BufferedEncoder;
  private readonly writer: Writer;
  private readonly maxFileBytes: number;
  private body: Buffer = Buffer.allocUnsafe(4 * BLOCK_BYTES);
  private bodyBytes = 0;
  private run: number | null = null;
  private sequence = 0;
  private atMs = 0;
  private inStep = false;
  private fileOpen = false;
  private fileBytes = 0;
  private stepBytesInFile = 0;
  private snapshotBytes = 0;
  private bytesSinceSnapshot = 0;
  private gap: Gap | null = null;
  private retryAtMs = 0;
  private flushTimer: NodeJS.Timeout | null = null;
  private closed = false;

  constructor(
    dataDir: string,
    private readonly options: FileJournalOptions = {},
  ) {
    const maxTotalBytes = options.maxTotalBytes ?? LOG_DEFAULTS.maxTotalBytes;
    this.maxFileBytes = Math.min(options.maxFileBytes ?? LOG_DEFAULTS.maxFileBytes, maxTotalBytes / 2);
    const directory = new LogDirectory(join(dataDir, "logs"), maxTotalBytes);
    this.writer = new (options.synchronous ? DirectWriter : BackgroundWriter)(directory, (error) => {
      this.fileOpen = false;
      this.bodyBytes = 0;
      this.retryAtMs = this.atMs + RETRY_AFTER_MS;
      this.pause(messageOf(error));
    });
  }

  wantsSnapshot(): boolean {
    if (this.closed) return false;
    if (this.gap !== null) return this.atMs >= this.retryAtMs && this.writer.pendingBytes() === 0;
    const spacing = Math.max(SNAPSHOT_EVERY_BYTES, STEPS_PER_SNAPSHOT_BYTE * this.snapshotBytes);
    return this.bytesSinceSnapshot >= spacing || this.fileIsFull(0);
  }

  snapshot({ state, ...snapshot }: NodeSnapshot): void {
    if (this.closed) return;
    this.flush();
    const { key, synchronous, legend, clock } = this.options;
    const header: SnapshotHeader = {
      release: VERSION,
      unixMs: synchronous ? null : (clock?.unixMs() ?? Date.now()),
      keyCheck: key ? keyCheckOf(key) : null,
      gap: this.gap,
      ...snapshot,
    };
    const encode = (withLegend: boolean): Buffer =>
      this.encoder.encode([withLegend && legend ? { ...header, legend } : header, state] satisfies SnapshotBody);
    let bytes = encode(!this.fileOpen);
    const opensFile = !this.fileOpen || this.fileIsFull(bytes.length);
    if (opensFile && this.fileOpen && legend) bytes = encode(true);
    // The encoder would keep a buffer several times the size of its largest output.
    if (bytes.length > 1 << 16) this.encoder.useBuffer(Buffer.allocUnsafe(8192));
    // The first snapshot holds the node's fresh seed, so this differs between runs and repeats in a simulation.
    this.run ??= crc32(bytes);
    if (opensFile) this.fileBytes = this.stepBytesInFile = 0;
    this.atMs = snapshot.atMs;
    this.fileOpen = true;
    this.inStep = false;
    this.gap = null;
    this.snapshotBytes = bytes.length;
    this.bytesSinceSnapshot = 0;
    this.append(BLOCK.snapshot, bytes, opensFile);
  }

  input(atMs: number, input: NodeInput): void {
    if (this.closed || this.run === null) return;
    this.atMs = atMs;
    if (this.bodyBytes >= BLOCK_BYTES) this.flush();
    if (this.gap === null) this.checkBounds();
    this.inStep = this.gap === null;
    if (this.gap !== null) this.gap.steps++;
    else if (input.type === "timer") this.record([RECORD.timer, atMs]);
    else if (input.type === "serial") this.record([RECORD.serial, atMs, input.bytes]);
    else this.record([RECORD.input, atMs, input]);
  }

  written(bytes: Uint8Array): void {
    this.record([RECORD.written, bytes]);
  }

  event(event: NodeEvent): void {
    this.record([RECORD.event, event]);
  }

  committed(ok: boolean): void {
    this.record([RECORD.committed, ok]);
  }

  /**
   * For a full disk: deletes the oldest log file at once and returns the bytes freed, or 0 once there is none. The open
   * file goes last, and logging then pauses. It may be called from within a commit.
   */
  shed(): number {
    return this.writer.shed();
  }

  /** Marks a clean stop at `atMs` and writes what is left. Call it between inputs. A synchronous log is done on return. */
  close(atMs: number = this.atMs): Promise<void> {
    if (!this.closed && this.fileOpen) {
      this.flush();
      this.append(BLOCK.end, this.encoder.encode({ atMs, gap: this.gap } satisfies EndBody), false);
    }
    this.closed = true;
    this.inStep = false;
    return this.writer.close();
  }

  /** Leaves a margin, since the node gives a snapshot only once its modem is at rest. */
  private fileIsFull(moreBytes: number): boolean {
    const margin = Math.min(this.maxFileBytes / 4, 1 << 20);
    const filled = this.fileBytes + this.bodyBytes + moreBytes >= this.maxFileBytes - margin;
    return filled && this.stepBytesInFile >= Math.min(this.snapshotBytes, this.maxFileBytes / 4);
  }

  private checkBounds(): void {
    if (this.writer.pendingBytes() > MAX_PENDING_BYTES + this.snapshotBytes) this.pause("the disk is too slow");
    else if (this.stepBytesInFile > Math.max(2 * this.maxFileBytes, 1 << 20)) {
      this.pause("the file is full and the modem is never at rest");
    }
  }

  private pause(reason: string): void {
    this.inStep = false;
    if (this.gap !== null) return;
    this.gap = { steps: 0, reason };
    this.options.onTrouble?.(`the session log is paused: ${reason}`);
  }

  private record(record: LogRecord): void {
    if (!this.inStep) return;
    const bytes = this.encoder.encode(record);
    if (this.bodyBytes === 0) {
      this.body[this.bodyBytes++] = OPEN_ARRAY;
      if (!this.options.synchronous) this.flushTimer ??= setTimeout(() => this.flush(), FLUSH_AFTER_MS);
    }
    const needed = this.bodyBytes + bytes.length + 1;
    if (needed > this.body.length) this.body = Buffer.concat([this.body], 2 * needed);
    this.body.set(bytes, this.bodyBytes);
    this.bodyBytes += bytes.length;
    this.bytesSinceSnapshot += bytes.length;
    this.stepBytesInFile += bytes.length;
  }

  private flush(): void {
    if (this.flushTimer !== null) clearTimeout(this.flushTimer);
    this.flushTimer = null;
    this.inStep = false;
    if (this.bodyBytes === 0) return;
    this.body[this.bodyBytes] = CLOSE_ARRAY;
    const body = this.body.subarray(0, this.bodyBytes + 1);
    this.bodyBytes = 0;
    if (this.body.length > 64 * BLOCK_BYTES) this.body = Buffer.allocUnsafe(4 * BLOCK_BYTES);
    this.append(BLOCK.steps, body, false);
  }

  private append(kind: number, body: Uint8Array, opensFile: boolean): void {
    const block = sealBlock(this.run ?? 0, this.sequence++, kind, body);
    this.fileBytes += block.length;
    this.writer.append(block, opensFile);
  }
}
