import { randomBytes } from "node:crypto";
import { appendFileSync, statfsSync, statSync, truncateSync } from "node:fs";
import { dirname } from "node:path";

const RESERVE_BYTES = 1 << 20;
const SLICE_BYTES = 64 << 10;
/** On a tiny file system the reserve takes no more than this share. */
const MAX_SHARE = 1 / 16;

/** Disk space held back in a file. LMDB copies on write, so even to delete a message it needs room. */
export class Reserve {
  /** A limit on the size of files stopped it short, which says nothing about the disk. */
  private capped = false;

  constructor(private readonly path: string) {}

  /** Tops the file up if it can, and says whether the disk has room to spare beyond it. */
  fill(): boolean {
    try {
      const { bavail, blocks, bsize } = statfsSync(dirname(this.path));
      // Some file systems report no size at all. There, only a failed write can tell.
      if (blocks === 0) return true;
      const wanted = Math.min(RESERVE_BYTES, Math.floor(blocks * bsize * MAX_SHARE));
      const missing = Math.max(0, wanted - this.bytes());
      // Half as much again is enough for the largest message, with the pages that it touches.
      if (bavail * bsize < missing + wanted / 2) return false;
      // Random, so that a file system that compresses still sets the space aside.
      if (missing > 0 && !this.capped) appendFileSync(this.path, randomBytes(missing), { mode: 0o600 });
      return true;
    } catch (error) {
      this.capped = (error as NodeJS.ErrnoException).code === "EFBIG";
      return this.capped;
    }
  }

  /** Gives back a slice at a time, since whatever filled the disk will take the rest. False if nothing is left. */
  release(): boolean {
    try {
      const bytes = this.bytes();
      if (bytes > 0) truncateSync(this.path, Math.max(0, bytes - SLICE_BYTES));
      return bytes > 0;
    } catch {
      return false;
    }
  }

  private bytes(): number {
    return statSync(this.path, { throwIfNoEntry: false })?.size ?? 0;
  }
}
