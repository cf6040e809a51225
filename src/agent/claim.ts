import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import type { Server } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError, messageOf, RunError } from "../../firmware-bridge/errors.js";
import { connectSocket, SOCKET_NAME, withSocketPath } from "./socket-path.js";

const CANDIDATE = /^[0-9a-f]{8}\.claim$/;
const ATTEMPTS = 20;

const CURES: Record<string, string> = {
  EACCES: "permission denied; run as its owner or choose another directory",
  EEXIST: "it is a file; name a directory",
  ENOTDIR: "part of the path is a file; name a directory",
  EROFS: "the file system is read-only; choose a directory on a writable one",
  ENOSPC: "the disk is full; free some space",
  EPERM: "its file system must allow Unix sockets; choose one such as ext4",
};

async function answers(dataDir: string, name: string): Promise<boolean> {
  try {
    (await connectSocket(dataDir, name)).destroy();
    return true;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // A full backlog means an owner that is alive and busy.
    if (code === "EAGAIN" || code === "ECONNRESET") return true;
    if (code === "ENOENT" || code === "ECONNREFUSED" || code === "ENOTSOCK") return false;
    throw error;
  }
}

/** Whether another agent is starting right now. What dead ones left is cleared away. */
async function contested(dataDir: string, own: string): Promise<boolean> {
  for (const name of readdirSync(dataDir)) {
    if (name === own || !CANDIDATE.test(name)) continue;
    if (await answers(dataDir, name)) return true;
    rmSync(join(dataDir, name), { force: true });
  }
  return false;
}

async function tryClaim(dataDir: string, server: Server): Promise<boolean> {
  const own = `${randomBytes(4).toString("hex")}.claim`;
  const path = join(dataDir, own);
  await withSocketPath(dataDir, own, (short) => once(server.listen(short), "listening"));
  try {
    // In this order, a rival is seen either under its own name or, once it has won, under the socket's.
    const rival = await contested(dataDir, own);
    if (await answers(dataDir, SOCKET_NAME)) {
      throw new RunError(`another agent is already running in ${dataDir}; stop it, or give this one its own directory`);
    }
    if (rival || !existsSync(path)) return false;
    chmodSync(path, 0o660);
    renameSync(path, join(dataDir, SOCKET_NAME));
    return true;
  } finally {
    rmSync(path, { force: true });
  }
}

/**
 * Makes `server` listen on DIR/agent.sock, which is also the lock on the directory: the kernel lets go of it however
 * the process ends, and it holds across containers. Each starter first listens under a name of its own and then looks
 * for others, so of two that start together at least one sees the other and steps back.
 */
export async function claimDirectory(dataDir: string, server: Server): Promise<void> {
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o750 });
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      if (await tryClaim(dataDir, server)) return;
      server.close();
      await sleep(20 + Math.random() * 100);
    }
    throw new RunError(`another agent is already starting in ${dataDir}; stop it, or give this one its own directory`);
  } catch (error) {
    server.close();
    if (error instanceof RunError || error instanceof InputError) throw error;
    const cure = CURES[(error as NodeJS.ErrnoException).code ?? ""] ?? `${messageOf(error)}; choose another`;
    throw new InputError(`cannot use ${dataDir} as the data directory: ${cure}`);
  }
}

/** Call last of all, with the store closed: from here on another agent may start. */
export function releaseDirectory(dataDir: string, server: Server): void {
  rmSync(join(dataDir, SOCKET_NAME), { force: true });
  server.close();
}
