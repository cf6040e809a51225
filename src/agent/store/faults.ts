import { statfsSync } from "node:fs";
import { messageOf } from "../../../firmware-bridge/errors.js";

const NO_ROOM: Record<string, string> = {
  ENOSPC: "the disk is full; free some space",
  EDQUOT: "the account's disk quota is used up; raise it, or free some space",
  EFBIG: "the store has reached the limit on a file's size; raise it (ulimit -f, or LimitFSIZE in the unit)",
};

const OTHER_FAULTS: Record<string, string> = {
  EIO: "the disk is failing (input/output error); check it, or replace it",
  EROFS: "the file system is read-only; check it with fsck, then mount it for writing",
  EACCES: "permission is denied; give the data directory and its files to the agent's account",
  EPERM: "permission is denied; check the owner and the attributes of the files in the data directory",
  EMFILE: "the agent has reached its limit on open files; raise it (ulimit -n, or LimitNOFILE in the unit)",
  ENFILE: "the system has reached its limit on open files; stop the program that holds them",
  ENOMEM: "the system is out of memory; free some, or raise the agent's limit",
};

/** EBADMSG and EUCLEAN, by which Linux reports damage to the file system itself. Node has no names for them. */
const DAMAGED_FILE_SYSTEM: ReadonlySet<unknown> = new Set([-74, -117]);

/** With this much free, deleting a session log cannot be the cure. */
const AMPLE_BYTES = 1 << 20;

export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException | null)?.code ?? "";
}

/** The disk works and will take no more. The agent waits for room, as a restart would not help. */
export function isNoRoom(error: unknown): boolean {
  return codeOf(error) in NO_ROOM;
}

function isDamagedFileSystem(error: unknown): boolean {
  return DAMAGED_FILE_SYSTEM.has((error as NodeJS.ErrnoException | null)?.errno);
}

/** The fault may lie in one place on the disk, so that other places still work. */
export function isBadSector(error: unknown): boolean {
  return codeOf(error) === "EIO" || isDamagedFileSystem(error);
}

/** The cause and its cure. */
export function describeFault(error: unknown): string {
  if (isDamagedFileSystem(error)) return "the file system is damaged; check it with fsck";
  return NO_ROOM[codeOf(error)] ?? OTHER_FAULTS[codeOf(error)] ?? messageOf(error);
}

/** Whether deleting other files could cure `error`, in a write of `bytes`. The file system must confirm it. */
export function spaceIsShort(error: unknown, path: string, bytes: number): boolean {
  if (codeOf(error) !== "ENOSPC") return codeOf(error) === "EDQUOT";
  try {
    const { bavail, bsize, files, ffree } = statfsSync(path);
    return bavail * bsize < bytes + AMPLE_BYTES || (files > 0 && ffree === 0);
  } catch {
    return false;
  }
}
