import type { AgentStatus } from "../../agent/api/wire.js";
import { ageText, countText, distanceText, durationText, percentText, signalText } from "../../replay/words.js";
import { type Graph, type GraphLink, networkPicture } from "../parts/network.js";
import { badge, meter, table, tile } from "../parts/widgets.js";
import { type Fleet, rangeOf } from "./fleet.js";

function orderingTile({ ordering }: AgentStatus): HTMLElement {
  if (ordering.sessionsChanged === 0) return tile("Ordering saved", "Nothing yet", "all went in order of arrival");
  const changed = `predicted, over ${countText(ordering.sessionsChanged, "transmission")}`;
  return tile(
    ordering.savedS < 0 ? "Ordering added" : "Ordering saved",
    `${ageText(Math.abs(ordering.savedS))} of waiting`,
    changed,
  );
}

export function tiles(status: AgentStatus): HTMLElement[] {
  const { modem, queue, inbox, counters, uptimeS } = status;
  const { model, firmware, supplyVolts } = modem.info;
  const about = [model ?? modem.name, firmware, supplyVolts === undefined ? undefined : `${supplyVolts.toFixed(1)} V`];
  const stuck =
    queue.withoutRoute > 0
      ? `${queue.withoutRoute} without a route`
      : `${percentText(queue.fragments / queue.capacity)} full`;
  return [
    modem.connected
      ? tile("Modem", "Connected", about.filter(Boolean).join(" · "), "good")
      : tile("Modem", "Not connected", modem.reason ?? modem.name, "bad"),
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
    orderingTile(status),
  ];
}

/** This node on the left and the rest by their number of hops, each level with the nodes that it leads to. */
export function routesPicture({ id, routes, neighbours, queue }: AgentStatus): SVGElement {
  const parents = new Map<number, number>();
  for (const { path } of routes
    .filter(({ remembered }) => !remembered)
    .sort((a, b) => a.path.length - b.path.length || a.to - b.to)) {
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

export function neighboursTable({ status, nameOf }: Fleet): HTMLElement {
  const rows = status.neighbours.map((neighbour) => {
    const { id, state, deliveryIn, deliveryOut, heardAgoS, signal } = neighbour;
    const rangeM = rangeOf(neighbour);
    return [
      nameOf(id),
      badge(state, state === "up" ? "good" : state === "down" ? "bad" : "warn"),
      state === "down" ? "" : meter(deliveryIn),
      state === "down" ? "" : meter(deliveryOut),
      rangeM === null ? "" : distanceText(rangeM),
      `${ageText(heardAgoS)} ago`,
      signal === null ? "" : signalText(signal),
    ];
  });
  const signal = status.neighbours.some((neighbour) => neighbour.signal !== null) ? "Signal" : "";
  return table(
    ["Neighbour", "Link", "We hear it", "It hears us", "Range", "Last heard", signal],
    rows,
    "No node has been heard yet.",
  );
}

export function routesTable({ status, nameOf }: Fleet): HTMLElement {
  const rows = status.routes.map((route) => [
    nameOf(route.to),
    `${route.path.join(" → ")}${route.static ? " (static)" : ""}`,
    route.remembered ? badge("only remembered", "warn") : durationText(route.costS * 1000),
  ]);
  return table(["Route to", "Path", "Expected time"], rows, "No route yet. Messages are held until there is one.");
}
