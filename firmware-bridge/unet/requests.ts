import { type JsonObject, jsonLine } from "../core/json-objects.js";
import { bytesOf } from "../core/parser.js";
import type { UnetMessage } from "./parser.js";

/** The container compares this as text, so the blank matters. */
export const ALIVE: Uint8Array = bytesOf('{"alive": true}\n');
/** Wakes a modem that sleeps on a serial port, and ends any line that it has half read. */
export const WAKE: Uint8Array = bytesOf("A\n");
/** Begins the id of every request of seahop's. */
export const ID_PREFIX = "seahop-";
/** The index of an agent's own parameters. The physical agent also has a set for each channel. */
export const NO_INDEX = -1;
export const DATA_CHANNEL = 2;

export type Service = "PHYSICAL" | "NODE_INFO" | "RANGING";

/** A message to one of the modem's agents, without its id and sender. */
export interface AgentRequest {
  agent: string;
  clazz: string;
  fields: JsonObject;
}

export function lookUpLine(id: string, service: Service): Uint8Array {
  return jsonLine({ id, action: "agentForService", service: `org.arl.unet.Services.${service}` });
}

/** The host's own name must be in the list, or replies stop. From UnetStack 5.2 receptions have a topic of their own. */
export function subscribeLine(id: string, host: string, agents: readonly string[]): Uint8Array {
  const agentIDs = [host, ...agents.map((agent) => `#${agent}__ntf`), "#org.arl.unet.Topics.DATAGRAM"];
  return jsonLine({ id, action: "wantsMessagesFor", agentIDs });
}

/** `clazz` must come before `data`. */
export function requestLine(msgID: string, host: string, { agent, clazz, fields }: AgentRequest): Uint8Array {
  const data = { msgID, perf: "REQUEST", sender: host, recipient: agent, ...fields };
  return jsonLine({ action: "send", relay: true, message: { clazz, data } });
}

function parameterRequest(agent: string, fields: JsonObject): AgentRequest {
  return { agent, clazz: "org.arl.fjage.param.ParameterReq", fields };
}

export function reading(agent: string, index: number, [param, ...rest]: readonly string[]): AgentRequest {
  const requests = rest.map((name) => ({ param: name }));
  return parameterRequest(agent, { index, param, ...(rest.length > 0 ? { requests } : {}) });
}

export function writing(agent: string, index: number, param: string, value: number | boolean): AgentRequest {
  return parameterRequest(agent, { index, param, value });
}

/**
 * What the host owes the container for this message, if anything: it has one agent and no services. A container closes
 * the connection, or stalls, when it is not answered.
 */
export function dutyFor(message: UnetMessage, host: string): Uint8Array | null {
  if (message.type === "alive") return message.alive ? ALIVE : null;
  // On a line that echoes, the host's own look-ups come back.
  if (message.type !== "query" || message.id.startsWith(ID_PREFIX)) return null;
  const answers: Record<string, JsonObject> = {
    agents: { agentIDs: [host] },
    containsAgent: { answer: message.agent === host },
    services: { services: [] },
    agentsForService: { agentIDs: [] },
  };
  return jsonLine({ id: message.id, inResponseTo: message.action, ...answers[message.action] });
}
