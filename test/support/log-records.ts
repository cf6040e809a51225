import { readFileSync, writeFileSync } from "node:fs";
import { Encoder } from "cbor-x";
import { BLOCK, RECORD, sealBlock } from "../../src/agent/journal/format.js";
import { readPieces } from "../../src/replay/log/blocks.js";
import { readEntries } from "../../src/replay/log/entries.js";
import { findLogs } from "../../src/replay/log/find.js";

export function snapshotAt(atMs: number, state: unknown = null) {
  return { version: 1, atMs, config: { id: 1 }, keyed: false, state };
}

/** Gives a journal one step for each millisecond, and a snapshot when it asks, as a node does. */
export function feed(log, fromMs: number, untilMs: number, state?: unknown): void {
  for (let atMs = fromMs; atMs < untilMs; atMs++) {
    log.input(atMs, { type: "serial", bytes: new Uint8Array(12).fill(atMs) });
    log.event({ type: "noise", bytes: 12 });
    if (log.wantsSnapshot()) log.snapshot(snapshotAt(atMs, state));
  }
}

export function entriesOf(...paths: string[]) {
  return findLogs(paths).flatMap((source) =>
    Array.from(readEntries(source), (entry) =>
      entry.type === "snapshot" ? { ...entry, state: entry.readState() } : entry,
    ),
  );
}

/** Rewrites a log with correct checksums. `change` edits each block's decoded body in place. */
export function rewriteLog(path: string, change: (body, kind: number) => void): void {
  const cbor = new Encoder({ useRecords: false, variableMapSize: true, tagUint8Array: false });
  const blocks = [];
  for (const { head, body } of readPieces({ path, bytes: readFileSync(path).length })) {
    const value = cbor.decode(Buffer.from(body));
    change(value, head.kind);
    blocks.push(sealBlock(head.run, head.sequence, head.kind, cbor.encode(value)));
  }
  writeFileSync(path, Buffer.concat(blocks));
}

/** Adds events to the steps of a log. `eventsAt` is given each step's time by the node's clock, counted from the first. */
export function addEvents(path: string, eventsAt: (sinceMs: number) => unknown[]): void {
  let firstMs = null;
  rewriteLog(path, (body, kind) => {
    if (kind !== BLOCK.steps) return;
    const records = body.splice(0).flatMap((record) => {
      if (record[0] > RECORD.input) return [record];
      firstMs ??= record[1];
      return [record, ...eventsAt(record[1] - firstMs).map((event) => [RECORD.event, event])];
    });
    body.push(...records);
  });
}
