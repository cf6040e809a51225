import { tcpAddress, transportOf } from "../../../firmware-bridge/link/index.js";
import type { ModemDriver } from "../../../firmware-bridge/modem.js";
import { MAX_NODE_ID } from "../../network/config.js";
import type { Mistake } from "../../text/mistake.js";
import { isLoopback } from "../api/access.js";
import { type CheckedConfig, topicsOf } from "./schema.js";

const SOUND_M_PER_S = 1500;

function* tdmaMistakes(config: CheckedConfig, driver: ModemDriver): Generator<Mistake> {
  const { slots, slotS, guardS } = config.tdma;
  if (slots.length === 0) {
    yield { path: ["access"], text: "is tdma, which needs tdma.slots; list the owner of each slot, such as [1, 2, 3]" };
  }
  if (!slots.includes(config.id) && !config.listenOnly) {
    yield { path: ["tdma", "slots"], text: `gives node ${config.id} no slot; add it, or set listenOnly` };
  }
  const profile = driver.profile(config.modemSettings, config.baud ?? driver.baud, transportOf(config.port));
  const leastS = (guardS ?? config.rangeM / SOUND_M_PER_S) + profile.busyMs([profile.frameBytes]) / 1000;
  if (slotS !== null && slotS < leastS) {
    const text = `is ${slotS}, too short for a frame and the guard; give at least ${Math.ceil(leastS * 10) / 10}`;
    yield { path: ["tdma", "slotS"], text };
  }
}

function* routeMistakes({ id, staticRoutes }: CheckedConfig): Generator<Mistake> {
  for (const [at, route] of staticRoutes.entries()) {
    const path = ["staticRoutes", at];
    if (route.to === id || route.via === id) yield { path, text: `names this node (${id}); name two others` };
    if (staticRoutes.findIndex(({ to }) => to === route.to) < at) {
      yield { path, text: `is a second route to ${route.to}; keep one` };
    }
  }
}

function* nameMistakes({ names }: CheckedConfig): Generator<Mistake> {
  const taken: Set<string> = new Set(["all"]);
  for (const [id, name] of Object.entries(names)) {
    // MOOS ignores case in some places, and a ROS topic cannot hold a hyphen.
    const plain = name.toLowerCase().replaceAll("-", "_");
    if (!/^[1-9]\d?$/.test(id) || Number(id) > MAX_NODE_ID) {
      yield {
        path: ["names", id],
        text: `is not a node id; write the id (1 to ${MAX_NODE_ID}) first, as in {2: auv2}`,
      };
    }
    if (taken.has(plain))
      yield { path: ["names", id], text: `is ${name}, which is taken; give each node its own name` };
    taken.add(plain);
  }
}

function* topicMistakes(config: CheckedConfig): Generator<Mistake> {
  const names = topicsOf(config).map(({ name }) => name);
  for (const [at, name] of names.entries()) {
    if (names.indexOf(name) < at) yield { path: ["topics", at], text: `is a second entry for ${name}; keep one` };
  }
}

function isPort(port: string): boolean {
  try {
    return transportOf(port) === "tcp" ? tcpAddress(port).port > 0 : !port.includes("://");
  } catch {
    return false;
  }
}

/** What is wrong between keys that are each valid. A check is left out if a key that it reads is not sound. */
export function* crossCheck(
  config: CheckedConfig,
  driver: ModemDriver | null,
  isSound: (...keys: string[]) => boolean,
): Generator<Mistake> {
  const { port, tcp, logs } = config;
  if (!isPort(port)) {
    yield { path: ["port"], text: `is ${port}; give a serial port's path or tcp://host:port` };
  }
  const slotKeys = ["id", "tdma", "modemSettings", "baud", "rangeM", "listenOnly"];
  if (config.access === "tdma" && driver !== null && isSound(...slotKeys)) yield* tdmaMistakes(config, driver);
  yield* routeMistakes(config);
  if (logs.maxTotalBytes < logs.maxFileBytes && isSound("logs")) {
    yield {
      path: ["logs", "maxTotalBytes"],
      text: `is below logs.maxFileBytes (${logs.maxFileBytes}); lower that too`,
    };
  }
  if (tcp && !isLoopback(tcp.host) && tcp.tokenFile === undefined && isSound("tcp")) {
    const text = `is ${tcp.host}, which other computers can reach; add tcp.tokenFile (make one with seahop keygen)`;
    yield { path: ["tcp", "host"], text };
  }
  yield* nameMistakes(config);
  yield* topicMistakes(config);
}
