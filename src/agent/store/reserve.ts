import { randomBytes } from "node:crypto";
import { appendFileSync, statfsSync, statSync, truncateSync } from "node:fs";
import { dirname } from "node:path";

const RESERVE_BYTES = 1 << 20;
const SLICE_BYTES = 64 << 10;
/** Enough for the largest message with the pages that it touches. */
const SPARE_BYTES = 512 << 10;

/** Disk space held back in a file. LMDB copies on write, so even to delete a message it needs room. */
export class Reserve {
  private bytes: number;

  constructor(private readonly path: string) {
    this.bytes = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  }

  /** Tops the file up if it can, and says whether the disk has room to spare beyond it. */
  fill(): boolean {
    try {
      const { bavail, bsize } = statfsSync(dirname(this.path));
      if (bavail * bsize < RESERVE_BYTES - this.bytes + SPARE_BYTES) return false;
      if (this.bytes >= RESERVE_BYTES) return true;
      // Random, so that a file system that compresses still sets the space aside.
      appendFileSync(this.path, randomBytes(RESERVE_BYTES - this.bytes), { mode: 0o600 });
      this.bytes = RESERVE_BYTES;
      return true;
    } catch {
      return false;
    }
  }

  /** Gives back a slice at a time, since whatever filled the disk will take the rest. False if nothing is left. */
  release(): boolean {
    if (this.bytes === 0) return false;
    this.bytes = Math.max(0, this.bytes - SLICE_BYTES);
    try {
      truncateSync(this.path, this.bytes);
      return true;
    } catch {
      return false;
    }
  }
}
