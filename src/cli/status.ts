import type { Command } from "commander";
import type { AgentStatus } from "../agent/api/wire.js";
import { bridgeAlerts } from "../agent/bridges/status.js";
import { describeModem, SHARING } from "../agent/narrator.js";
import { duration } from "../text/duration.js";
import { printable, table } from "../text/printable.js";
import { isStuck } from "../text/stuck.js";
import { addClientFlags, type ClientFlags, print, withAgent } from "./agent/client-command.js";
import { heardText, nodeText, rateText } from "./agent/message-text.js";

function percent(share: number | null): string {
  return share === null ? "?" : `${Number((100 * share).toPrecision(3))} %`;
}

function sharingText({ sharing: { mode, leader, activeSenders }, fleet, id }: AgentStatus): string {
  const led = leader === null ? "" : `, led by ${leader === id ? "this node" : `node ${nodeText(leader, fleet)}`}`;
  // The count includes the neighbours' neighbours. Fixed slots do not keep it.
  const nodes = activeSenders === 1 ? "1 node" : `${activeSenders} nodes`;
  const senders = activeSenders === 0 ? "" : `; ${nodes} within two hops sent messages lately`;
  return `${SHARING[mode]}${led}${senders}`;
}

function orderingText({ ordering: { sessionsWithChoice, sessionsChanged, savedS } }: AgentStatus): string {
  if (sessionsWithChoice === 0) return "no two messages have waited together yet";
  const changed = `changed the sending order ${sessionsChanged} of ${sessionsWithChoice} times`;
  return `${changed}, which saved an estimated ${duration(savedS)} of waiting in all`;
}

function summary(status: AgentStatus): string {
  const { modem, queue, inbox, counters: count, bridges, agent } = status;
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
    "not taken by the modem": count.framesRefused,
    "bytes of serial noise": count.noiseBytes,
  };
  const skipped = Object.entries(troubles).map(([what, total]) => (total > 0 ? `, ${total} ${what}` : ""));
  const messages = `${count.messagesAccepted} accepted, ${count.messagesRelayed} relayed, ${count.messagesDelivered} received`;
  return table([
    [
      "Node",
      `${status.id}${status.name === null ? "" : ` (${status.name})`}, up ${duration(status.uptimeS)}, seahop ${agent.version}`,
    ],
    ["Modem", `${modem.name} on ${agent.port}, ${state}`],
    ["Channel", channel.join(", ")],
    ["Sharing", sharingText(status)],
    ["Ordering", orderingText(status)],
    ["Queue", `${queue.length} waiting (${queue.bytes} bytes), ${queue.withoutRoute} without a route`],
    ["Inbox", `${inbox.length} waiting (${inbox.bytes} bytes)`],
    ["Messages", `${messages}, ${count.messagesExpired} expired, ${count.retries} retries`],
    ["Frames", `${count.framesSent} sent, ${count.framesReceived} received${skipped.join("")}`],
    ...(agent.tcpUrl === null ? [] : [["Page", agent.tcpUrl]]),
    ...bridges.map(({ name, connected, detail, reason }) => [
      name.toUpperCase(),
      connected ? `connected (${detail})` : `NOT CONNECTED: ${reason}`,
    ]),
  ]);
}

function fleetTable({ fleet }: AgentStatus): string {
  const rows = fleet.map(({ id, name, lastHeardS, hops }) => [
    id,
    name ?? "",
    heardText(lastHeardS),
    hops ?? "no route",
  ]);
  return rows.length === 0 ? "" : table([["NODE", "NAME", "LAST HEARD OF", "HOPS"], ...rows]);
}

function neighbourTable({ neighbours, counters }: AgentStatus): string {
  if (neighbours.length === 0 && counters.framesUnauthentic + counters.framesForeign > 0) {
    return "No neighbour yet, though frames were heard that could not be read. Check that all nodes have the same fleet key, or none.";
  }
  if (neighbours.length === 0) {
    return "No neighbour has been heard yet. If this lasts for minutes, check that the other node runs and is in range, and that the modems' settings match.";
  }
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
  return table([["NEIGHBOUR", "LINK", "WE HEAR IT", "IT HEARS US", "TRAVEL", "HEARD"], ...rows]);
}

function routeTable({ routes }: AgentStatus): string {
  if (routes.length === 0) return "No routes yet.";
  const rows = routes.map((r) => [
    r.to,
    r.via,
    r.remembered ? "?" : `${r.costS.toFixed(1)} s`,
    r.path.join(" > ") + (r.static ? " (static)" : "") + (r.remembered ? " (remembered; the node has gone quiet)" : ""),
  ]);
  return table([["TO", "VIA", "EXPECTED DELAY", "PATH"], ...rows]);
}

function transferTable({ transfers, fleet }: AgentStatus): string {
  const rows = transfers.map(
    ({ id, direction, from, to, topic, bytes, doneBytes, progress, bytesPerS, leftS, idleS }) => {
      const [source, target] = [nodeText(from, fleet), to === "all" ? to : nodeText(to, fleet)];
      const way = { out: `to ${target}`, in: `from ${source}`, relay: `relaying ${source} to ${target}` }[direction];
      const share = progress === null ? "" : ` (${Math.floor(progress * 100)} %)`;
      const left = isStuck({ idleS }) ? `STUCK for ${duration(idleS)}` : leftS === null ? "?" : duration(leftS);
      const rate = bytesPerS === null ? "?" : rateText(bytesPerS);
      return [id, way, topic ?? "", `${doneBytes} of ${bytes ?? "?"} bytes${share}`, rate, left];
    },
  );
  return rows.length === 0 ? "" : table([["TRANSFER", "WAY", "TOPIC", "DONE", "RATE", "TIME LEFT"], ...rows]);
}

function broadcastTable({ broadcasts }: AgentStatus): string {
  if (broadcasts.length === 0) return "";
  const rows = broadcasts.map((kept) => [
    kept.id,
    kept.topic ?? "",
    kept.priority,
    kept.bytes,
    duration(kept.ageS),
    duration(kept.expiresInS),
  ]);
  const note = "A node that joins before they expire gets these. The sender stops one with seahop cancel --recall ID.";
  return `${table([["KEPT BROADCAST", "TOPIC", "PRIORITY", "BYTES", "AGE", "EXPIRES IN"], ...rows])}\n${note}`;
}

function warningLines({ warnings, store, bridges }: AgentStatus): string {
  const lines = [
    ...(store.failure === null ? [] : [`new messages are refused: ${store.failure}`]),
    ...store.warnings,
    ...warnings.map(({ text, agoS }) => `${text} (${duration(agoS)} ago)`),
    ...bridges.flatMap(bridgeAlerts),
  ];
  return lines.map((text) => `Warning: ${printable(text)}`).join("\n");
}

export function define(command: Command): void {
  addClientFlags(command.description("show modem, queue, fleet, routes and transfers")).action((flags: ClientFlags) =>
    withAgent(flags, async (client) => {
      const status = await client.status();
      const parts = [summary, fleetTable, neighbourTable, routeTable, transferTable, broadcastTable, warningLines];
      print(
        flags,
        status,
        parts
          .map((part) => part(status))
          .filter((text) => text !== "")
          .join("\n\n"),
      );
    }),
  );
}
