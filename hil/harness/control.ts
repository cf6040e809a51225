import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import { z } from "zod";
import { InputError, messageOf, RunError } from "../../firmware-bridge/errors.js";
import { connectSocket, withSocketPath } from "../../src/agent/socket-path.js";
import { FAULT_KINDS } from "../line/emulated-modem.js";
import { MAX_DURATION_S } from "../scenario/schema.js";

export const CONTROL_SOCKET = "harness.sock";
export const MISHAPS = [...FAULT_KINDS, "power-off", "power-on", "kill"] as const;

const mishapSchema = z.strictObject({
  kind: z.enum(MISHAPS),
  node: z.int(),
  forS: z.number().positive().max(MAX_DURATION_S).optional(),
  wipe: z.boolean().optional(),
});

/** Something that befalls one node of a running harness. */
export type Mishap = z.output<typeof mishapSchema>;

const MAX_LINE_BYTES = 1024;
const MAX_CLIENTS = 16;
const PATIENCE_MS = 10_000;

/** All that the other side sends before it ends its half, or null if it sends too much, stalls or fails. */
function readAll(socket: Socket): Promise<string | null> {
  return new Promise((resolve) => {
    let text = "";
    socket.setEncoding("utf8").setTimeout(PATIENCE_MS, (): void => void socket.destroy());
    socket.on("data", (chunk: string): void => {
      text += chunk;
      if (text.length > MAX_LINE_BYTES) socket.destroy();
    });
    socket.on("end", (): void => resolve(text));
    for (const name of ["error", "close"]) socket.on(name, (): void => resolve(null));
  });
}

function answerTo(request: string, apply: (mishap: Mishap) => void): string {
  try {
    apply(mishapSchema.parse(JSON.parse(request)));
    return "ok";
  } catch (error) {
    return error instanceof InputError
      ? messageOf(error)
      : "the harness did not understand; use seahop fault of its release";
  }
}

/** Takes requests from `seahop fault`, and keeps a second harness out of `dir`. Returns the way to stop. */
export async function serveControl(dir: string, apply: (mishap: Mishap) => void): Promise<() => void> {
  const other = await connectSocket(dir, CONTROL_SOCKET).catch((): null => null);
  other?.destroy();
  if (other !== null) throw new InputError(`another harness is running in ${dir}; stop it or choose another --dir`);
  rmSync(join(dir, CONTROL_SOCKET), { force: true });
  const server = createServer({ allowHalfOpen: true }, async (socket: Socket): Promise<void> => {
    const request = await readAll(socket.unref());
    if (request !== null) socket.end(answerTo(request, apply));
  });
  server.maxConnections = MAX_CLIENTS;
  await withSocketPath(dir, CONTROL_SOCKET, (path: string) => once(server.listen(path), "listening")).catch(
    (error: NodeJS.ErrnoException): never => {
      throw new InputError(`cannot make a socket in ${dir} (${error.code}); choose a --dir on a local disk`);
    },
  );
  return (): void => void server.close();
}

export async function sendMishap(dir: string, mishap: Mishap): Promise<void> {
  const socket = await connectSocket(dir, CONTROL_SOCKET).catch((): never => {
    throw new RunError(`no harness is running in ${dir}; start seahop hil with that --dir, or check the path`);
  });
  const answer = await readAll(socket.end(JSON.stringify(mishap)));
  if (!answer) throw new RunError(`the harness in ${dir} did not answer; check that it is still running`);
  if (answer !== "ok") throw new InputError(answer);
}
