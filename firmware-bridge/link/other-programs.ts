import { lstat, readdir, readFile, readlink, realpath } from "node:fs/promises";

const MAX_PROCESSES = 4096;
const MAX_DESCRIPTORS = 256;
const MAX_NAMED = 3;
const OWNER_MAY_WRITE = 0o200;

/** The process's name and id if it has the device open. A process may end, or be another user's, at any step. */
async function describeHolder(pid: string, device: string): Promise<string | null> {
  const folder = `/proc/${pid}/fd`;
  const descriptors = (await readdir(folder)).slice(0, MAX_DESCRIPTORS).map((name) => `${folder}/${name}`);
  const targets = await Promise.all(descriptors.map((path) => readlink(path).catch((): string => "")));
  const held = descriptors.filter((_, at) => targets[at] === device);
  if (held.length === 0) return null;
  // The program that makes a virtual port, such as socat, keeps it open both ways and does not read from it.
  if (targets.some((target) => target.endsWith("/ptmx"))) {
    const modes = await Promise.all(held.map(async (path) => (await lstat(path)).mode));
    if (modes.every((mode) => mode & OWNER_MAY_WRITE)) return null;
  }
  const name = (await readFile(`/proc/${pid}/comm`, "utf8")).trim().replace(/[^ -~]/g, "?");
  return `${name} (process ${pid})`;
}

/**
 * Names the other programs that have a serial port open, as a cause and its cure; null if none is found. The port's
 * lock does not keep out a program such as `cat`, and each byte goes to only one reader. Needs Linux, and sees only
 * the processes that this user may inspect.
 */
export async function otherProgramsOn(path: string): Promise<string | null> {
  const device = await realpath(path).catch((): null => null);
  if (device === null) return null;
  const entries = await readdir("/proc").catch((): string[] => []);
  const others = entries.filter((name) => /^\d+$/.test(name) && Number(name) !== process.pid).slice(-MAX_PROCESSES);
  const holders: string[] = [];
  for (const pid of others) {
    const holder = await describeHolder(pid, device).catch((): null => null);
    if (holder !== null && holders.push(holder) === MAX_NAMED) break;
  }
  if (holders.length === 0) return null;
  return `the port is also open in ${holders.join(" and ")}, which takes the modem's output; stop that program`;
}
