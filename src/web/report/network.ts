import type { ReportData, ReportLink } from "../../replay/report/data.js";
import { clockText } from "../../replay/words.js";
import { button, html, select, show } from "../parts/dom.js";
import { type Graph, type GraphLink, networkPicture } from "../parts/network.js";
import { card, legend, note, QUALITY_KEYS, table } from "../parts/widgets.js";
import { queuedAt } from "./queues.js";
import { between, type View } from "./view.js";

/** Each node's paths by destination, as they stood at `atMs`. */
function tablesAt({ routes, nodes }: ReportData, atMs: number): Map<number, Map<number, number[]>> {
  const tables = new Map(nodes.map(({ id }) => [id, new Map<number, number[]>()]));
  for (const { node, to, path } of between(routes, 0, atMs)) {
    if (path.length === 0) tables.get(node)?.delete(to);
    else tables.get(node)?.set(to, path);
  }
  return tables;
}

function linksAt({ links }: ReportData, atMs: number, running: Set<number>): GraphLink[] {
  const latest = new Map<string, ReportLink>();
  for (const link of between(links, 0, atMs)) latest.set(`${link.node} ${link.id}`, link);
  const pairs = new Map<string, GraphLink>();
  for (const { node, id, state, deliveryIn } of latest.values()) {
    if (state === "down" || !running.has(node)) continue;
    const [a, b] = [Math.min(node, id), Math.max(node, id)];
    const other = pairs.get(`${a} ${b}`);
    const quality = Math.min(deliveryIn, other?.quality ?? 1);
    pairs.set(`${a} ${b}`, { a, b, quality, oneWay: state === "one-way" && (other?.oneWay ?? true) });
  }
  return [...pairs.values()];
}

function commonestDestination({ stories: traces, nodes }: ReportData): number {
  const count = (id: number): number => traces.filter((trace) => trace.to === id).length;
  return nodes.map(({ id }) => ({ id, count: count(id) })).sort((a, b) => b.count - a.count)[0].id;
}

function graphAt(view: View, destination: number): { graph: Graph; tables: Map<number, Map<number, number[]>> } {
  const { data, cursorMs } = view;
  const covers = ([fromMs, untilMs]: [number, number]): boolean => fromMs <= cursorMs && cursorMs <= untilMs;
  const running = new Set(data.nodes.filter((node) => node.logged.some(covers)).map((node) => node.id));
  const unlogged = new Set(data.nodes.filter((node) => node.logged.length === 0).map((node) => node.id));
  const tables = tablesAt(data, cursorMs);
  const hops = new Map<number, number>();
  for (const id of running) {
    const path = tables.get(id)?.get(destination) ?? [];
    // Where a node has no log, the paths of those behind it are the best guess at its next hop.
    for (const [hop, from] of path.slice(0, -1).entries())
      if (hop === 0 || unlogged.has(from)) hops.set(from, path[hop + 1]);
  }
  const links = linksAt(data, cursorMs, running);
  const nodes = data.nodes.map((node): Graph["nodes"][number] => ({
    ...node,
    look: node.id === destination ? "chosen" : running.has(node.id) ? "plain" : "absent",
    queued: running.has(node.id) ? queuedAt(node, cursorMs) : 0,
  }));
  return { graph: { nodes, links, hops: [...hops] }, tables };
}

export function networkCard(view: View): HTMLElement {
  const { data } = view;
  let destination = commonestDestination(data);
  const time = html("output", { id: "moment" });
  const slider = html("input", { type: "range", min: data.fromMs, max: data.untilMs, "aria-label": "Moment shown" });
  slider.addEventListener("input", () => view.change({ cursorMs: slider.valueAsNumber }));
  const target = select(
    "Routes to",
    data.nodes.map(({ id }) => [String(id), `routes to ${id}`]),
    (value): void => {
      destination = Number(value);
      view.change({});
    },
  );
  target.value = String(destination);
  const picture = html("div");
  picture.addEventListener("click", ({ target: clicked }): void => {
    const id = Number((clicked as Element).closest("[data-node]")?.getAttribute("data-node") ?? 0);
    view.change({ node: id === 0 || id === view.node ? null : id });
  });
  const routes = html("div", { class: "routes" });
  const jump = (direction: 1 | -1): void => {
    const changes = data.routes.filter((route) =>
      view.node === null ? route.to === destination : route.node === view.node,
    );
    const change =
      direction > 0
        ? changes.find(({ atMs }) => atMs > view.cursorMs)
        : changes.findLast(({ atMs }) => atMs < view.cursorMs);
    if (change !== undefined) view.change({ cursorMs: change.atMs });
  };
  const draw = (): void => {
    const { graph, tables } = graphAt(view, destination);
    time.textContent = `at ${clockText(view.cursorMs)}`;
    slider.value = String(view.cursorMs);
    show(picture, networkPicture(graph));
    const own = [...(tables.get(view.node ?? 0) ?? [])].sort((a, b) => a[0] - b[0]);
    const rows = own.map(([to, path]) => [String(to), path.join(" → ")]);
    const hint = note("Placed by measured travel times. Click a node for its routing table.");
    show(
      routes,
      view.node === null
        ? hint
        : table([`From ${view.node} to`, "Path"], rows, `Node ${view.node} has no route at this moment.`),
    );
  };
  view.watch(draw, () => `${view.cursorMs} ${view.node} ${destination}`);
  const scrub = html(
    "div",
    { class: "scrub" },
    button("‹", () => jump(-1), { "aria-label": "Previous route change", title: "Previous route change" }),
    slider,
    button("›", () => jump(1), { "aria-label": "Next route change", title: "Next route change" }),
  );
  const keys = legend(["hop", "next hop"], ...QUALITY_KEYS, ["dashed", "one way"], ["queue", "queued"]);
  return card("network", "Network", [time, target], picture, scrub, keys, routes);
}
