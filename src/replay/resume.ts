import { loadDriver } from "../../firmware-bridge/registry.js";
import { FLEET_KEY_BYTES } from "../network/config.js";
import { type NetworkNode, type NodeHost, SNAPSHOT_VERSION } from "../network/host.js";
import { resumeNode } from "../network/node.js";
import type { NodeStatus } from "../network/status.js";
import { MemoryStore } from "../network/store.js";
import type { Snapshot } from "./log/entries.js";

/** Throws if this release cannot carry on from the snapshot. */
export async function resume(snapshot: Snapshot, host: Omit<NodeHost, "driver">): Promise<NetworkNode> {
  if (snapshot.version !== SNAPSHOT_VERSION) {
    throw new Error(`it is of version ${snapshot.version}, and this release runs ${SNAPSHOT_VERSION}`);
  }
  const { version, atMs, config, keyed } = snapshot;
  const driver = await loadDriver(config.modem);
  return resumeNode({ ...host, driver }, { version, atMs, config, keyed, state: snapshot.readState() });
}

/** Routes, neighbours and queue as a snapshot has them, or null if it cannot be resumed. No key is needed to look. */
export async function statusIn(snapshot: Snapshot): Promise<NodeStatus | null> {
  const key = snapshot.keyed ? new Uint8Array(FLEET_KEY_BYTES) : null;
  try {
    const node = await resume(snapshot, { key, store: new MemoryStore(), write(): void {}, emit(): void {} });
    return node.status(snapshot.atMs);
  } catch {
    return null;
  }
}
