import { linkSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { flushDirectory, ifPossible } from "./disk-file.js";
import { codeOf } from "./faults.js";

const NAME = /^store-damaged-(\d+)$/;
/** Says what was saved from the files beside it. A directory without one was set aside whole, by release 0.1.0. */
const NOTE = "salvaged.txt";
const MOST_KEPT = 3;

export interface SetAside {
  name: string;
  /** Null if nothing was taken from it. */
  note: string | null;
}

function numberOf(name: string): number {
  return Number(NAME.exec(name)?.[1] ?? 0);
}

function noteIn(directory: string): string | null {
  try {
    return readFileSync(join(directory, NOTE), "utf8").trim();
  } catch (error) {
    if (codeOf(error) === "ENOTDIR") return "a file stood in the place of the store's directory";
    if (codeOf(error) === "ENOENT") return null;
    throw error;
  }
}

/** The damaged stores in a data directory, oldest first. */
export function setAsideStores(dataDir: string): SetAside[] {
  return readdirSync(dataDir)
    .filter((name) => NAME.test(name))
    .sort((a, b) => numberOf(a) - numberOf(b))
    .map((name) => ({ name, note: noteIn(join(dataDir, name)) }));
}

export function nextSetAsidePath(dataDir: string): string {
  return join(dataDir, `store-damaged-${Math.max(0, ...readdirSync(dataDir).map(numberOf)) + 1}`);
}

/** A power cut or a full disk leaves the old text or the new. */
export function replaceFile(directory: string, name: string, text: string): void {
  const draft = join(directory, "draft");
  writeFileSync(draft, text, { flush: true });
  renameSync(draft, join(directory, name));
  flushDirectory(directory);
}

export function writeNote(directory: string, note: string): void {
  replaceFile(directory, NOTE, `${note}\n`);
}

/**
 * Keeps salvaged files for study, by links, which take no room. Only the latest few are kept. Returns the line for the
 * log. Failing to keep them never stops the agent.
 */
export function keepDamaged(dataDir: string, paths: string[], note: string): string {
  let line = note;
  ifPossible((): void => {
    const directory = nextSetAsidePath(dataDir);
    mkdirSync(directory);
    try {
      writeNote(directory, note);
      for (const path of paths) linkSync(path, join(directory, basename(path)));
    } catch (error) {
      rmSync(directory, { recursive: true });
      throw error;
    }
    line = `${note}; the damaged files are set aside as ${directory}`;
    const salvaged = setAsideStores(dataDir).filter((store) => store.note !== null);
    for (const { name } of salvaged.slice(0, -MOST_KEPT)) rmSync(join(dataDir, name), { recursive: true });
  });
  return line;
}

/** What `status` says about one. */
export function describeSetAside({ name, note }: SetAside): string {
  return note === null
    ? `the store ${name} was set aside and may hold messages; stop the agent and run seahop salvage to get them back`
    : `${note || "the store was damaged"}; check the disk, then remove ${name} to clear this`;
}
