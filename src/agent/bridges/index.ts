import { InputError } from "../../../firmware-bridge/errors.js";
import { type KeyPath, keyName } from "../../text/mistake.js";
import type { Bridge, BridgeSetup } from "./bridge.js";
import type { RunnerHost } from "./runner.js";
import { BRIDGE_NAMES, type BridgeName, type BridgeStatus } from "./status.js";

export interface Bridges {
  /** The bridges' part of the agent's status. */
  status(): { mqtt: { connected: boolean; reason: string | null } | null; bridges: BridgeStatus[] };
  stop(): Promise<void>;
}

const KINDS: Record<BridgeName, () => Promise<{ createBridge(setup: BridgeSetup): Bridge }>> = {
  mqtt: () => import("../mqtt/index.js"),
  ros: () => import("../ros/index.js"),
  moos: () => import("../moos/index.js"),
};

/** Loads and makes the bridges that the config names, and no others. */
export function createBridges(setup: BridgeSetup): Promise<[BridgeName, Bridge][]> {
  const named = BRIDGE_NAMES.filter((name) => setup.config[name] !== undefined);
  return Promise.all(named.map(async (name) => [name, (await KINDS[name]()).createBridge(setup)]));
}

function refuse(path: KeyPath, text: string): never {
  throw new InputError(`${keyName(path)} ${text}`);
}

export async function startBridges(host: RunnerHost): Promise<Bridges> {
  const made = await createBridges({ ...host, refuse });
  const set = made.length === 0 ? null : new (await import("./bridge-set.js")).BridgeSet(made, host);
  return {
    status: (): ReturnType<Bridges["status"]> => {
      const bridges = set?.status() ?? [];
      const mqtt = bridges.find(({ name }) => name === "mqtt");
      return { mqtt: mqtt ? { connected: mqtt.connected, reason: mqtt.reason } : null, bridges };
    },
    stop: async (): Promise<void> => set?.stop(),
  };
}
