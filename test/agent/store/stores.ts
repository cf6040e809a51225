import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { onTestFinished } from "vitest";
import { openStore } from "../../../src/agent/store/open-store.js";

export const FLEET_KEY = new Uint8Array(32).fill(0x11);

/** In memory where the system allows, since these tests flush thousands of times. */
export function quickDir() {
  const dir = mkdtempSync(join(existsSync("/dev/shm") ? "/dev/shm" : tmpdir(), "seahop-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** The store of a data directory, with the lines that it logs. */
export async function opened(dir, host = {}) {
  const reports = [];
  const store = await openStore(dir, { report: (_level, text) => reports.push(text), ...host });
  return { store, reports, commit: (rows) => store.commit(new Map(Object.entries(rows))) };
}

/** The rows leave out the reading of the clock, which a migration or a repair may add. */
export async function reopened(dir) {
  const { store, reports } = await opened(dir);
  const [rows, status] = [new Map(store.entries()), store.status()];
  store.close();
  rows.delete("wall");
  return { rows, reports, status };
}

/** The paths of the two copies. */
export function copiesIn(dir) {
  const names = readdirSync(join(dir, "store")).filter((name) => name.startsWith("rows-"));
  return names.sort().map((name) => join(dir, "store", name));
}

export function overwrite(path, change) {
  const bytes = readFileSync(path);
  change(bytes);
  writeFileSync(path, bytes);
}

// These files are node 1's data.mdb, as release 0.1.0 left it on x86-64 after a keyed exchange with node 2. Never write
// them again: vehicles hold stores like them.
export function releasedFile(name: "store" | "backlog") {
  return gunzipSync(readFileSync(join(import.meta.dirname, `fixtures/${name}-0.1.0.mdb.gz`)));
}

export function plant(directory, files) {
  mkdirSync(directory, { recursive: true });
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(directory, name), bytes);
}

function payloads(kind, from, to) {
  return Array.from({ length: to - from }, (_, index) => {
    const n = from + index;
    const text = `${kind} ${n} ${createHash("sha256").update(`${kind}${n}`).digest("hex")}`.slice(0, 24);
    return text.repeat(kind === "in" && n === 29 ? 125 : 1);
  });
}

/** The traffic behind the `backlog` file, which holds 200 messages. Each was sent with a lifetime of a day. */
export const BACKLOG = {
  delivered: payloads("gone", 0, 20),
  acknowledged: payloads("read", 0, 10),
  inbox: payloads("in", 10, 30),
  queue: payloads("out", 0, 180),
};

export const textOf = ({ payload }) => Buffer.from(payload).toString();
