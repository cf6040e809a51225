import type { AgentStatus, WireMessage } from "../../agent/api/wire.js";
import type { MessageStatus } from "../../network/message.js";
import { countText, durationText, percentText, previewText } from "../../replay/words.js";
import { html } from "../parts/dom.js";
import { type Graph, type GraphLink, networkPicture } from "../parts/network.js";
import { badge, meter, payload, stateBadge, table, tile } from "../parts/widgets.js";

/** Sound in sea water. */
const METRES_PER_MS = 1.5;
const FRESH_WARNING_S = 900;

export function tiles({ modem, neighbours, routes, queue, inbox, counters, uptimeS }: AgentStatus): HTMLElement[] {
  const { model, firmware, supplyVolts } = modem.info;
  const about = [model ?? modem.name, firmware, supplyVolts === undefined ? undefined : `${supplyVolts.toFixed(1)} V`];
  const up = neighbours.filter((neighbour) => neighbour.state === "up").length;
  const stuck =
    queue.withoutRoute > 0
      ? `${queue.withoutRoute} without a route`
      : `${percentText(queue.fragments / queue.capacity)} full`;
  return [
    modem.connected
      ? tile("Modem", "Connected", about.filter(Boolean).join(" · "), "good")
      : tile("Modem", "Not connected", modem.reason ?? modem.name, "bad"),
    tile("Neighbours", String(up), `routes to ${countText(routes.length, "node")}`, up === 0 ? "warn" : "plain"),
    tile(
      "Queue",
      countText(queue.length, "message"),
      stuck,
      queue.fragments >= queue.capacity ? "bad" : queue.withoutRoute > 0 ? "warn" : "plain",
    ),
    tile("Inbox", countText(inbox.length, "message"), `${counters.messagesDelivered} delivered since the start`),
    tile(
      "Frames",
      `${counters.framesSent} out, ${counters.framesReceived} in`,
      `on the air ${percentText(counters.airtimeMs / Math.max(1000, uptimeS * 1000))} of the time`,
    ),
  ];
}

/** What an operator should act on, a line each. */
export function alerts({ listenOnly, store, mqtt, warnings }: AgentStatus): string[] {
  return [
    ...(store.failure === null ? [] : [`New messages are refused: ${store.failure}`]),
    ...store.setAside.map((name) => `A damaged store was set aside as ${name}`),
    ...(listenOnly ? ["This node is set to listen only, and transmits nothing"] : []),
    ...(mqtt?.connected === false ? [`The MQTT broker is not connected: ${mqtt.reason ?? "connecting"}`] : []),
    ...warnings
      .filter(({ agoS }) => agoS < FRESH_WARNING_S)
      .map(({ text, agoS }) => `${text} (${durationText(agoS * 1000)} ago)`),
  ];
}

/** This node on the left and the rest by their number of hops, each level with the nodes that it leads to. */
export function routesPicture({ id, routes, neighbours, queue }: AgentStatus): SVGElement {
  const parents = new Map<number, number>();
  for (const { path } of routes.toSorted((a, b) => a.path.length - b.path.length || a.to - b.to)) {
    for (const [hop, node] of path.slice(1).entries())
      if (node !== id && !parents.has(node)) parents.set(node, path[hop]);
  }
  const hops = [...parents].map(([node, parent]): [number, number] => [parent, node]);
  const heard = neighbours.filter(({ state }) => state !== "down");
  for (const neighbour of heard) if (!parents.has(neighbour.id)) parents.set(neighbour.id, id);
  const nodes: Graph["nodes"] = [];
  let leaves = 0;
  const place = (node: number, x: number): number => {
    const rows = [...parents].filter(([, parent]) => parent === node).map(([child]) => place(child, x + 1));
    const y = rows.length === 0 ? leaves++ : (rows[0] + rows[rows.length - 1]) / 2;
    nodes.push({ id: node, x, y, look: node === id ? "chosen" : "plain", queued: node === id ? queue.length : 0 });
    return y;
  };
  place(id, 0);
  const depth = Math.max(1, ...nodes.map(({ x }) => x));
  // In the picture's own units, so that a wide tree makes it taller and its nodes do not overlap.
  const [column, row] = [Math.min(140, 380 / depth), Math.max(24, Math.min(70, 280 / leaves))];
  for (const node of nodes) Object.assign(node, { x: node.x * column, y: node.y * row });
  const links = heard.map((neighbour): GraphLink => {
    const quality = Math.min(neighbour.deliveryIn, neighbour.deliveryOut ?? 1);
    return { a: id, b: neighbour.id, quality, oneWay: neighbour.state === "one-way" };
  });
  return networkPicture({ nodes, links, hops }, (leaves - 1) * row + 60);
}

export function neighboursTable({ neighbours }: AgentStatus): HTMLElement {
  const rows = neighbours.map(({ id, state, deliveryIn, deliveryOut, travelMs, heardAgoS }) => [
    String(id),
    badge(state, state === "up" ? "good" : state === "down" ? "bad" : "warn"),
    meter(deliveryIn),
    meter(deliveryOut),
    travelMs === null ? "" : `${Math.round((travelMs * METRES_PER_MS) / 10) * 10} m`,
    `${durationText(heardAgoS * 1000).replace(/\.\d/, "")} ago`,
  ]);
  return table(
    ["Node", "Link", "We hear it", "It hears us", "Range", "Last heard"],
    rows,
    "No node has been heard yet.",
  );
}

export function routesTable({ routes }: AgentStatus): HTMLElement {
  const rows = routes.map((route) => [
    String(route.to),
    `${route.path.join(" → ")}${route.static ? " (static)" : ""}`,
    durationText(route.costS * 1000),
  ]);
  return table(["To", "Path", "Expected time"], rows, "No route yet. Messages are held until there is one.");
}

export function sentTable(messages: MessageStatus[]): HTMLElement {
  const rows = messages.map(({ id, to, bytes, topic, state, reason, ageS }) => [
    id,
    String(to),
    `${bytes} B`,
    payload(topic),
    durationText(ageS * 1000).replace(/\.\d/, ""),
    stateBadge(state),
    html("span", { class: "wrap" }, reason),
  ]);
  return table(["Message", "To", "Size", "Topic", "Age", "State", ""], rows, "This node has sent nothing yet.");
}

export function receivedTable(messages: WireMessage[]): HTMLElement {
  const rows = messages.map(({ id, from, topic, hex, value }) => {
    const start = Uint8Array.from(hex.slice(0, 400).match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
    const text = previewText(value === undefined ? start : new TextEncoder().encode(JSON.stringify(value)));
    return [id, String(from), `${hex.length / 2} B`, payload(topic), html("span", { class: "wrap" }, payload(text))];
  });
  return table(
    ["Message", "From", "Size", "Topic", "Payload"],
    rows,
    "Nothing is in the inbox, and nothing has arrived since this page opened.",
  );
}
