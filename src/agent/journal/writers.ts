import { closeSync, ftruncateSync, mkdirSync, openSync, rmSync, writeFileSync } from "node:fs";
import { type FileHandle, mkdir, open, rm } from "node:fs/promises";
import type { LogDirectory, LogFile } from "./directory.js";

/** Logs hold payloads in the clear: they are for the agent's owner and group. */
const FILE_MODE = 0o640;
/** The most that a power cut takes. */
const SYNC_EVERY_MS = 5000;

/** Puts blocks on disk, in order. After it reports a failure it drops blocks until one opens a file. */
export interface Writer {
  append(block: Buffer, opensFile: boolean): void;
  /** Handed over and not yet written. */
  pendingBytes(): number;
  /** Frees the oldest file at once and returns its size, or 0 if none is left. */
  shed(): number;
  close(): Promise<void>;
}

export type OnFailure = (error: unknown) => void;

/** Frees a closed file if there is one; otherwise empties the open file, which ends it as a failure does. */
function shedFrom(directory: LogDirectory, file: LogFile | null, descriptor: number, stop: OnFailure): number {
  const freed = directory.deleteOldest(file);
  if (freed > 0 || file === null || descriptor < 0) return freed;
  const { bytes } = file;
  try {
    ftruncateSync(descriptor, 0);
  } catch {
    return 0;
  }
  stop(new Error("the disk is full"));
  directory.deleteOldest(null);
  return bytes;
}

/** Writes during the call, for a node on virtual time. */
export class DirectWriter implements Writer {
  private file: LogFile | null = null;
  private descriptor = -1;

  constructor(
    private readonly directory: LogDirectory,
    private readonly onFailure: OnFailure,
  ) {}

  append(block: Buffer, opensFile: boolean): void {
    try {
      if (opensFile) {
        this.release();
        mkdirSync(this.directory.path, { recursive: true });
        this.file = this.directory.add();
        this.descriptor = openSync(this.file.path, "wx", FILE_MODE);
      }
      if (this.file === null) return;
      for (const old of this.directory.makeRoom(block.length)) rmSync(old.path, { force: true });
      this.file.bytes += block.length;
      writeFileSync(this.descriptor, block);
    } catch (error) {
      if (opensFile && this.descriptor >= 0) this.directory.discard(this.file);
      this.fail(error);
    }
  }

  pendingBytes(): number {
    return 0;
  }

  shed(): number {
    return shedFrom(this.directory, this.file, this.descriptor, (error) => this.fail(error));
  }

  close(): Promise<void> {
    this.release();
    return Promise.resolve();
  }

  private fail(error: unknown): void {
    this.release();
    this.onFailure(error);
  }

  private release(): void {
    if (this.descriptor >= 0) closeSync(this.descriptor);
    this.descriptor = -1;
    this.file = null;
  }
}

/** Writes on Node's thread pool, so that a slow disk never holds up the modem. */
export class BackgroundWriter implements Writer {
  private readonly queue: { block: Buffer; opensFile: boolean }[] = [];
  private queuedBytes = 0;
  private file: LogFile | null = null;
  private handle: FileHandle | null = null;
  private draining: Promise<void> | null = null;
  private syncTimer: NodeJS.Timeout | null = null;

  constructor(
    private readonly directory: LogDirectory,
    private readonly onFailure: OnFailure,
  ) {}

  append(block: Buffer, opensFile: boolean): void {
    this.queue.push({ block, opensFile });
    this.queuedBytes += block.length;
    this.draining ??= this.drain();
  }

  pendingBytes(): number {
    return this.queuedBytes;
  }

  shed(): number {
    return shedFrom(this.directory, this.file, this.handle?.fd ?? -1, (error) => this.fail(error));
  }

  async close(): Promise<void> {
    await this.draining;
    await this.release();
  }

  private async drain(): Promise<void> {
    for (let next = this.queue.shift(); next !== undefined; next = this.queue.shift()) {
      try {
        await this.write(next.block, next.opensFile);
      } catch (error) {
        if (next.opensFile && this.handle !== null) this.directory.discard(this.file);
        this.fail(error);
      }
      this.queuedBytes -= next.block.length;
    }
    this.draining = null;
  }

  private async write(block: Buffer, opensFile: boolean): Promise<void> {
    if (opensFile) {
      await this.release();
      await mkdir(this.directory.path, { recursive: true });
      this.file = this.directory.add();
      this.handle = await open(this.file.path, "ax", FILE_MODE);
    }
    const { file, handle } = this;
    if (file === null || handle === null) return;
    for (const old of this.directory.makeRoom(block.length)) await rm(old.path, { force: true });
    file.bytes += block.length;
    await handle.appendFile(block);
    this.syncTimer ??= setTimeout((): void => {
      this.syncTimer = null;
      // A disk that cannot sync fails the next write too, and is reported then.
      this.handle?.datasync().catch((): void => {});
    }, SYNC_EVERY_MS).unref();
  }

  private fail(error: unknown): void {
    void this.release();
    this.onFailure(error);
  }

  private async release(): Promise<void> {
    const { handle } = this;
    this.handle = null;
    this.file = null;
    if (this.syncTimer !== null) clearTimeout(this.syncTimer);
    this.syncTimer = null;
    await handle?.datasync().catch((): void => {});
    await handle?.close().catch((): void => {});
  }
}
