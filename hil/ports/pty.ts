import type { StdioOptions } from "node:child_process";
import { closeSync, openSync, writeSync } from "node:fs";
import { createRequire } from "node:module";
import { ReadStream } from "node:tty";
import { SerialPort } from "serialport";
import { messageOf, RunError } from "../../firmware-bridge/errors.js";

interface NativePty {
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
}

/** A virtual serial port, seen from the device's side. */
export interface Pty {
  /** What a program opens, such as /dev/pts/4. It may close and open it again at will. */
  path: string;
  /** Never blocks: what a program leaves unread beyond the kernel's buffer is dropped. */
  write(bytes: Uint8Array): void;
  /** The rate that the program last set. */
  baud(): Promise<number>;
  /** To the program this is an unplug. */
  close(): Promise<void>;
}

const masters: Set<number> = new Set();
let nullDevice: number | undefined;

function loadNative(): NativePty {
  try {
    // The library's own `open` reads the program's end and leaks a descriptor, so its binary is called directly.
    const library = createRequire(import.meta.url).resolve("@lydell/node-pty");
    return createRequire(library)("./requireBinary.js").requireBinary("pty.node");
  } catch {
    throw new RunError(
      "virtual serial ports need the optional package @lydell/node-pty, on Linux or macOS; install without --omit=optional, or use seahop sim",
    );
  }
}

/**
 * `stdio` for a child process that must not inherit this process's ptys. They are not closed on exec, and a port
 * that a child still holds cannot be unplugged.
 */
export function withoutPtys(stdio: Exclude<StdioOptions, string>): Exclude<StdioOptions, string> {
  nullDevice ??= openSync("/dev/null", "r");
  const all = [...stdio];
  for (let descriptor = all.length; descriptor <= Math.max(0, ...masters); descriptor++) {
    all.push(masters.has(descriptor) ? nullDevice : "ignore");
  }
  return all;
}

export async function openPty(baud: number, onData: (bytes: Uint8Array) => void): Promise<Pty> {
  const native = loadNative();
  let pair: ReturnType<NativePty["open"]>;
  try {
    pair = native.open(80, 24);
  } catch (error) {
    throw new RunError(`cannot make a virtual serial port (${messageOf(error)}); check that /dev/pts is mounted`);
  }
  const { master, slave, pty: path } = pair;
  masters.add(master);
  // Held and never read: it turns echo off, and keeps the pty alive between one program's close and the next's open.
  const holder = await SerialPort.binding
    .open({ path, baudRate: baud, lock: false })
    .catch((error: unknown): never => {
      masters.delete(master);
      closeSync(master);
      throw new RunError(`cannot set up the virtual serial port ${path} (${messageOf(error)}); use seahop sim`);
    })
    .finally((): void => closeSync(slave));
  const reader = new ReadStream(master);
  reader.on("data", onData);
  // A read can only fail once the port is going away.
  reader.on("error", (): void => {});
  return {
    path,
    write(bytes: Uint8Array): void {
      try {
        if (!reader.destroyed) writeSync(master, bytes);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      }
    },
    baud: async (): Promise<number> => (await holder.getBaudRate()).baudRate,
    async close(): Promise<void> {
      masters.delete(master);
      reader.destroy();
      if (holder.isOpen) await holder.close();
    },
  };
}
