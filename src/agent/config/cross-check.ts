import { tcpAddress, transportOf } from "../../../firmware-bridge/link/index.js";
import type { ModemDriver } from "../../../firmware-bridge/modem.js";
import type { Mistake } from "../../text/mistake.js";
import { isLoopback } from "../api/access.js";
import { overlap } from "../topic-filter.js";
import { type MqttSection, mqttTopics, templateFilter } from "./mqtt-schema.js";
import type { CheckedConfig } from "./schema.js";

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

function* mqttMistakes(mqtt: MqttSection, id: number): Generator<Mistake> {
  const { prefix, inbound } = mqttTopics(mqtt, id);
  const published = [`${prefix}/error`, ...inbound.map((rule) => templateFilter(rule.mqttTopic))];
  const subscribed = [`${prefix}/out/#`];
  for (const [at, rule] of inbound.entries()) {
    if (!overlap(templateFilter(rule.mqttTopic), subscribed[0])) continue;
    const text = `overlaps ${subscribed[0]}, so messages would go round for ever; choose another`;
    yield { path: ["mqtt", "inbound", at, "mqttTopic"], text };
  }
  for (const [at, rule] of mqtt.outbound.entries()) {
    const path = ["mqtt", "outbound", at];
    const loop = published.find((filter) => overlap(filter, rule.mqttTopic));
    if (loop) yield { path, text: `overlaps ${loop}, where the bridge publishes, so would loop; narrow its mqttTopic` };
    // A broker may deliver a message once for each subscription that it matches.
    const twin = subscribed.find((filter) => overlap(filter, rule.mqttTopic));
    if (twin) yield { path, text: `overlaps ${twin}, so a message could be sent twice; narrow its mqttTopic` };
    if (rule.to === id) yield { path: [...path, "to"], text: `is this node (${id}); name another` };
    subscribed.push(rule.mqttTopic);
  }
  if (mqtt.passwordFile !== undefined && mqtt.username === undefined) {
    yield { path: ["mqtt", "passwordFile"], text: "needs mqtt.username; add it" };
  }
}

function isPort(port: string): boolean {
  try {
    return transportOf(port) === "tcp" ? tcpAddress(port).port > 0 : !port.includes("://");
  } catch {
    return false;
  }
}

/** What is wrong between keys that are each valid. */
export function* crossCheck(config: CheckedConfig, driver: ModemDriver): Generator<Mistake> {
  const { port, tcp, mqtt, logs } = config;
  if (!isPort(port)) {
    yield { path: ["port"], text: `is ${port}; give a serial port's path or tcp://host:port` };
  }
  if (config.access === "tdma") yield* tdmaMistakes(config, driver);
  yield* routeMistakes(config);
  if (logs.maxTotalBytes < logs.maxFileBytes) {
    yield {
      path: ["logs", "maxTotalBytes"],
      text: `is below logs.maxFileBytes (${logs.maxFileBytes}); lower that too`,
    };
  }
  if (tcp && !isLoopback(tcp.host) && tcp.tokenFile === undefined) {
    const text = `is ${tcp.host}, which other computers can reach; add tcp.tokenFile (make one with seahop keygen)`;
    yield { path: ["tcp", "host"], text };
  }
  if (mqtt) yield* mqttMistakes(mqtt, config.id);
}
