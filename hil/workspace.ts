import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { InputError } from "../firmware-bridge/errors.js";

/** The second attempt comes after the agents, which exit as their IPC channel closes, have stopped writing. */
const SWEEP = 'trap "" INT TERM HUP; read -r _ && exit; rm -rf -- "$@" || { sleep 1; rm -rf -- "$@"; }';

/** Where the harness keeps what an agent printed. */
export const AGENT_OUTPUT_FILE = "agent.log";

export function nodeDir(dir: string, id: number): string {
  return join(dir, `node-${id}`);
}

export function makeDirectory(path: string): string {
  try {
    mkdirSync(path, { recursive: true });
    accessSync(path, constants.W_OK);
    return resolve(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InputError(`cannot use ${path} as a directory (${code}); name one that you can write to`);
  }
}

/** Moves an earlier run's `node-<id>` folders out of the way, and returns where to. Nothing is deleted. */
export function setAsideEarlierRun(dir: string): string | null {
  const earlier = readdirSync(dir).filter((name: string): boolean => /^node-\d+$/.test(name));
  if (earlier.length === 0) return null;
  for (const name of earlier) {
    const inside = statSync(join(dir, name)).isDirectory() ? readdirSync(join(dir, name)) : [name];
    if (!inside.includes(AGENT_OUTPUT_FILE) && inside.some((entry: string): boolean => entry !== "logs")) {
      throw new InputError(`${join(dir, name)} is not from an earlier run; move it, or choose another directory`);
    }
  }
  let number = 1;
  while (existsSync(join(dir, `.earlier-${number}`))) number++;
  const aside = makeDirectory(join(dir, `.earlier-${number}`));
  for (const name of earlier) renameSync(join(dir, name), join(aside, name));
  return aside;
}

/**
 * Removes paths when this process ends, even by SIGKILL, through a shell that waits on a pipe from it. A link left to
 * a closed pty would come to point at the next terminal that is opened.
 */
export class Sweeper {
  private readonly shell: ChildProcess;
  private readonly gone: Promise<unknown>;

  constructor(private readonly paths: readonly string[]) {
    this.shell = spawn("/bin/sh", ["-c", SWEEP, "sweep", ...paths], {
      detached: true,
      stdio: ["pipe", "ignore", "ignore"],
    });
    // Without a shell, `sweep` still clears up after every end but SIGKILL.
    this.gone = once(this.shell, "exit").catch((): void => {});
    this.shell.stdin?.on("error", (): void => {});
  }

  async sweep(): Promise<void> {
    for (const path of this.paths) rmSync(path, { recursive: true, force: true });
    this.shell.stdin?.end("\n");
    await this.gone;
  }
}

/** Runs `work` in `dir`, or else in a temporary directory that does not outlive it. */
export async function inDirectory<T>(dir: string | undefined, work: (dir: string) => Promise<T>): Promise<T> {
  if (dir !== undefined) return work(makeDirectory(dir));
  const temporary = mkdtempSync(join(makeDirectory(tmpdir()), "seahop-"));
  // Windows has no such shell, so there a process that is killed leaves the directory behind.
  const sweeper = process.platform === "win32" ? null : new Sweeper([temporary]);
  try {
    return await work(temporary);
  } finally {
    if (sweeper === null) rmSync(temporary, { recursive: true, force: true });
    else await sweeper.sweep();
  }
}
