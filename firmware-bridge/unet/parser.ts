import { byteList, isObject, type JsonObject, jsonParser, numberOrNull, textOrNull } from "../core/json-objects.js";
import type { Parser, ParserOptions, ParserSink } from "../core/parser.js";

export type Parameters = Record<string, string | number | boolean>;

/** What every message from one of the modem's agents has. */
interface FromAgent {
  agent: string | null;
  id: string | null;
  inReplyTo: string | null;
}

interface Reception {
  from: number | null;
  to: number | null;
  protocol: number;
  channel: number | null;
  rssiDb: number | null;
  carrierOffset: number | null;
}

export type UnetMessage =
  | { type: "alive"; alive: boolean }
  /** The modem's container asks what agents and services its host has. */
  | { type: "query"; id: string; action: string; agent: string | null }
  /** The answer to a look-up. `denied` means that the modem wants a login. */
  | { type: "found"; id: string; agent: string | null; denied: boolean }
  | ({ type: "frame"; bytes: Uint8Array } & Reception & FromAgent)
  | ({ type: "parameters"; index: number | null; values: Parameters } & FromAgent)
  | ({ type: "refused"; verdict: string; reason: string | null } & FromAgent)
  | ({ type: "range"; from: number | null; to: number | null; rangeM: number | null } & FromAgent)
  | ({ type: "agreed" | "transmit-start" | "transmit-end" | "receive-start" | "damaged" | "collision" } & FromAgent)
  /** From a host: found in a log, or sent back by a container that has no such agent. */
  | { type: "command"; name: string }
  | ({ type: "other"; name: string } & FromAgent);

const QUERIES: readonly string[] = ["agents", "containsAgent", "services", "agentForService", "agentsForService"];
const REFUSALS: readonly unknown[] = ["REFUSE", "FAILURE", "NOT_UNDERSTOOD"];
const NOTIFICATIONS: ReadonlyMap<
  string,
  "transmit-start" | "transmit-end" | "receive-start" | "damaged" | "collision"
> = new Map([
  ["TxFrameStartNtf", "transmit-start"],
  ["TxFrameNtf", "transmit-end"],
  ["RxFrameStartNtf", "receive-start"],
  ["BadFrameNtf", "damaged"],
  ["CollisionNtf", "collision"],
] as const);

/** A log may name the connection and give the direction, as in `a > `. */
const LOG_LABEL = /\w{0,16} ?(?:[<>] ?)?/y;
const NO_LABEL = /(?:)/y;

/** Classes and parameters move between packages from one release to the next, so only the last part counts. */
function lastPart(name: unknown): string {
  return (textOrNull(name) ?? "").replace(/^.*\./, "");
}

/** Bytes come as base64, or from old containers as signed numbers. No bytes may be null. */
function readBytes(data: unknown): Uint8Array | null {
  if (data === null || data === undefined) return new Uint8Array(0);
  if (!isObject(data)) return byteList(data);
  if (typeof data.data !== "string") return byteList(data.data);
  return /^[A-Za-z\d+/]*={0,2}$/.test(data.data) ? new Uint8Array(Buffer.from(data.data, "base64")) : null;
}

/** A value may be wrapped with its Java class. One that is not a number, flag or text is left out. */
function readParameters({ param, value, values }: JsonObject): Parameters {
  const rest = Array.isArray(values) ? values.filter(Array.isArray) : Object.entries(isObject(values) ? values : {});
  const entries = [[param, value], ...rest].flatMap(([name, given]): [string, string | number | boolean][] => {
    const bare = isObject(given) ? given.data : given;
    const kept = typeof bare === "boolean" ? bare : (numberOrNull(bare) ?? textOrNull(bare));
    return typeof name === "string" && kept !== null ? [[lastPart(name), kept]] : [];
  });
  return Object.fromEntries(entries);
}

function readAgentMessage(name: string, data: JsonObject): UnetMessage | null {
  const head = { agent: textOrNull(data.sender), id: textOrNull(data.msgID), inReplyTo: textOrNull(data.inReplyTo) };
  const addresses = { from: numberOrNull(data.from), to: numberOrNull(data.to) };
  if (data.perf === "REQUEST") return { type: "command", name };
  if (data.perf === "AGREE") return { type: "agreed", ...head };
  if (REFUSALS.includes(data.perf)) {
    return { type: "refused", verdict: String(data.perf), reason: textOrNull(data.reason), ...head };
  }
  if (name === "ParameterRsp") {
    return { type: "parameters", index: numberOrNull(data.index), values: readParameters(data), ...head };
  }
  if (name === "RangeNtf") return { type: "range", ...addresses, rangeM: numberOrNull(data.range), ...head };
  if (name !== "RxFrameNtf" && name !== "DatagramNtf") {
    const type = NOTIFICATIONS.get(name);
    return type === undefined ? { type: "other", name, ...head } : { type, ...head };
  }
  const bytes = readBytes(data.data);
  const kind = { protocol: numberOrNull(data.protocol) ?? 0, channel: numberOrNull(data.type) };
  const figures = { rssiDb: numberOrNull(data.rssi), carrierOffset: numberOrNull(data.cfo) };
  return bytes && { type: "frame", bytes, ...addresses, ...kind, ...figures, ...head };
}

function read(object: JsonObject): UnetMessage | null {
  const { alive, id, action, inResponseTo, message } = object;
  if (typeof alive === "boolean") return { type: "alive", alive };
  if (action === "send") {
    return isObject(message) && isObject(message.data) ? readAgentMessage(lastPart(message.clazz), message.data) : null;
  }
  const agent = textOrNull(object.agentID) || null;
  if (typeof action === "string") {
    const asks = typeof id === "string" && QUERIES.includes(action);
    return asks ? { type: "query", id, action, agent } : { type: "command", name: lastPart(action) };
  }
  if (typeof id !== "string" || typeof inResponseTo !== "string") return null;
  return { type: "found", id, agent, denied: object.auth === false };
}

function readLogged(object: JsonObject, label: string): UnetMessage | null {
  const message = read(object);
  if (message === null || message.type === "command" || !label.includes(">")) return message;
  return { type: "command", name: lastPart(object.action ?? object.inResponseTo ?? "alive") };
}

export function createParser(sink: ParserSink<UnetMessage>, { log = false }: ParserOptions = {}): Parser {
  return jsonParser(log ? { label: LOG_LABEL, read: readLogged } : { label: NO_LABEL, read }, sink);
}
