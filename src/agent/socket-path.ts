import { closeSync, openSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { join, resolve } from "node:path";
import { InputError } from "../../firmware-bridge/errors.js";

export const SOCKET_NAME = "agent.sock";

/** `sun_path` holds 104 bytes on macOS and 108 on Linux, and Node cuts a longer path short without a word. */
const MAX_PATH_BYTES = 103;

/** Calls `use` with a path to `directory/name` that fits a socket address. It is good until `use` settles. */
export async function withSocketPath<T>(
  directory: string,
  name: string,
  use: (path: string) => Promise<T>,
): Promise<T> {
  const path = resolve(directory, name);
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return use(path);
  if (process.platform !== "linux") {
    throw new InputError(
      `${path} is over ${MAX_PATH_BYTES} bytes, too long for a socket; use a shorter data directory`,
    );
  }
  const descriptor = openSync(directory, "r");
  try {
    return await use(join("/proc/self/fd", String(descriptor), name));
  } finally {
    closeSync(descriptor);
  }
}

/** Connecting to a Unix socket never waits: it succeeds or fails at once. */
export function connectSocket(directory: string, name: string): Promise<Socket> {
  const open = (path: string): Promise<Socket> =>
    new Promise((done, fail) => {
      const socket: Socket = connect(path, () => done(socket)).on("error", fail);
    });
  return withSocketPath(directory, name, open);
}
