import type { Command } from "commander";
import type { AgentStatus } from "../agent/api/wire.js";
import { describeModem } from "../agent/narrator.js";
import { printable, table } from "../text/printable.js";
import { addClientFlags, type ClientFlags, duration, print, withAgent } from "./agent/client-command.js";

function percent(share: number | null): string {
  return share === null ? "?" : `${Number((100 * share).toPrecision(3))} %`;
}

function summary(status: AgentStatus): string {
  const { modem, queue, inbox, counters: count, mqtt, agent } = status;
  const state = modem.connected
    ? ["connected", ...describeModem(modem.info)].join(", ")
    : `NOT CONNECTED: ${modem.reason}`;
  const channel = [status.access, `order ${status.order}`, status.keyed ? "encrypted" : "not encrypted"];
  if (status.dutyCycle < 1) channel.push(`duty cycle ${percent(status.dutyCycle)}`);
  if (status.listenOnly) channel.push("LISTEN ONLY");
  const troubles = {
    damaged: count.framesDamaged,
    foreign: count.framesForeign,
    unauthentic: count.framesUnauthentic,
    replayed: count.framesReplayed,
    "refused by the modem": count.framesRefused,
    "bytes of serial noise": count.noiseBytes,
  };
  const skipped = Object.entries(troubles).map(([what, total]) => (total > 0 ? `, ${total} ${what}` : ""));
  const messages = `${count.messagesAccepted} accepted, ${count.messagesRelayed} relayed, ${count.messagesDelivered} received`;
  return table([
    ["Node", `${status.id}, up ${duration(status.uptimeS)}, seahop ${agent.version}`],
    ["Modem", `${modem.name} on ${agent.port}, ${state}`],
    ["Channel", channel.join(", ")],
    ["Queue", `${queue.length} waiting (${queue.bytes} bytes), ${queue.withoutRoute} without a route`],
    ["Inbox", `${inbox.length} waiting (${inbox.bytes} bytes)`],
    ["Messages", `${messages}, ${count.messagesExpired} expired, ${count.retries} retries`],
    ["Frames", `${count.framesSent} sent, ${count.framesReceived} received${skipped.join("")}`],
    ...(agent.tcpUrl === null ? [] : [["Page", agent.tcpUrl]]),
    ...(mqtt === null ? [] : [["MQTT", mqtt.connected ? "connected" : `NOT CONNECTED: ${mqtt.reason}`]]),
  ]);
}

function neighbourTable({ neighbours, counters }: AgentStatus): string {
  if (neighbours.length === 0 && counters.framesUnauthentic + counters.framesForeign > 0) {
    return "No neighbour yet, though frames were heard that could not be read. Check that all nodes have the same fleet key, or none.";
  }
  if (neighbours.length === 0) return "No neighbour has been heard yet.";
  const rows = neighbours.map((link) => {
    const travel = link.travelMs === null ? "?" : `${Math.round(link.travelMs)} ms`;
    return [
      link.id,
      link.state,
      percent(link.deliveryIn),
      percent(link.deliveryOut),
      travel,
      `${duration(link.heardAgoS)} ago`,
    ];
  });
  return table([["NEIGHBOUR", "LINK", "IN", "OUT", "TRAVEL", "HEARD"], ...rows]);
}

function routeTable({ routes }: AgentStatus): string {
  if (routes.length === 0) return "No routes yet.";
  const rows = routes.map((r) => [
    r.to,
    r.via,
    `${r.costS.toFixed(1)} s`,
    r.path.join(" > ") + (r.static ? " (static)" : ""),
  ]);
  return table([["TO", "VIA", "EXPECTED", "PATH"], ...rows]);
}

function warningLines({ warnings, store }: AgentStatus): string {
  const lines = [
    ...(store.failure === null ? [] : [`new messages are refused: ${store.failure}; free some space`]),
    ...store.setAside.map((name) => `a damaged store was set aside as ${name}; remove it to clear this`),
    ...warnings.map(({ text, agoS }) => `${text} (${duration(agoS)} ago)`),
  ];
  return lines.map((text) => `Warning: ${printable(text)}`).join("\n");
}

export function define(command: Command): void {
  addClientFlags(command.description("show modem, queue, neighbours and routes")).action((flags: ClientFlags) =>
    withAgent(flags, async (client) => {
      const status = await client.status();
      const parts = [summary, neighbourTable, routeTable, warningLines].map((part) => part(status));
      print(flags, status, parts.join("\n\n").trimEnd());
    }),
  );
}
