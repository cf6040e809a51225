import { percentText } from "../../replay/words.js";
import { svg } from "./dom.js";
import { qualityTone } from "./widgets.js";

export interface GraphNode {
  id: number;
  x: number;
  y: number;
  /** `absent` is not running, or has no log. */
  look: "plain" | "chosen" | "absent";
  queued?: number;
}

export interface GraphLink {
  a: number;
  b: number;
  /** The share of frames that arrive, or null if it is not known here. */
  quality: number | null;
  oneWay: boolean;
}

export interface Graph {
  nodes: GraphNode[];
  links: GraphLink[];
  /** Next hops, drawn as arrows. */
  hops: [from: number, to: number][];
}

const WIDTH = 440;
const MARGIN = 28;

/** Scales the nodes into the picture, keeping their proportions. */
function fitted(nodes: GraphNode[], maxHeight: number): { places: Map<number, GraphNode>; height: number } {
  const extent = (key: "x" | "y"): [least: number, size: number] => {
    const least = Math.min(...nodes.map((node) => node[key]));
    return [least, Math.max(1e-6, ...nodes.map((node) => node[key] - least))];
  };
  const [[left, wide], [top, tall]] = [extent("x"), extent("y")];
  const scale = Math.min(
    Math.min(WIDTH - 2 * MARGIN, 140 * (nodes.length - 1)) / wide,
    (maxHeight - 2 * MARGIN) / tall,
  );
  const height = Math.max(110, tall * scale + 2 * MARGIN);
  const place = (node: GraphNode): GraphNode => ({
    ...node,
    x: WIDTH / 2 + (node.x - left - wide / 2) * scale,
    y: height / 2 + (node.y - top - tall / 2) * scale,
  });
  return { places: new Map(nodes.map((node) => [node.id, place(node)])), height };
}

function arrow(from: GraphNode, to: GraphNode, radius: number): SVGElement {
  const length = Math.hypot(to.x - from.x, to.y - from.y) - radius - 1;
  const degrees = (Math.atan2(to.y - from.y, to.x - from.x) * 180) / Math.PI;
  const d = `M${radius} 0H${length - 6}M${length - 1} 0l-7 -3.5v7z`;
  return svg("path", { class: "hop", d, transform: `translate(${from.x} ${from.y}) rotate(${degrees})` });
}

function nodeMark({ id, x, y, look, queued }: GraphNode, radius: number): SVGElement {
  return svg(
    "g",
    { class: `node ${look}`, "data-node": id, transform: `translate(${x} ${y})` },
    svg("title", {}, `Node ${id}${queued ? `, ${queued} queued` : ""}`),
    svg("circle", { r: radius }),
    svg("text", { "font-size": radius }, String(id)),
    queued ? svg("text", { class: "queued", x: radius * 0.8, y: -radius - 3 }, String(queued)) : null,
  );
}

export function networkPicture({ nodes, links, hops }: Graph, maxHeight: number = 320): SVGSVGElement {
  const { places, height } = fitted(nodes, maxHeight);
  const radius = nodes.length > 40 ? 8 : nodes.length > 14 ? 10 : 14;
  const picture = svg("svg", {
    class: "network",
    viewBox: `0 0 ${WIDTH} ${height}`,
    role: "img",
    "aria-label": "The network",
  });
  for (const { a, b, quality, oneWay } of links) {
    const [from, to] = [places.get(a), places.get(b)];
    if (from === undefined || to === undefined) continue;
    const look = `link ${quality === null ? "plain" : qualityTone(quality)}${oneWay ? " one-way" : ""}`;
    const title = `${a} and ${b}${quality === null ? "" : `: ${percentText(quality)} of frames arrive`}${oneWay ? ", one way only" : ""}`;
    const ends = { x1: from.x, y1: from.y, x2: to.x, y2: to.y };
    picture.append(svg("line", { class: look, "stroke-width": radius / 2, ...ends }, svg("title", {}, title)));
  }
  for (const [a, b] of hops) {
    const [from, to] = [places.get(a), places.get(b)];
    if (from !== undefined && to !== undefined) picture.append(arrow(from, to, radius));
  }
  picture.append(...[...places.values()].map((node) => nodeMark(node, radius)));
  return picture;
}
