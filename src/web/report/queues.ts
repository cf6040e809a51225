import type { ReportNode } from "../../replay/report/data.js";
import { clockText, countText } from "../../replay/words.js";
import { html } from "../parts/dom.js";
import { card, note } from "../parts/widgets.js";
import { Lanes, type Plot } from "./lanes.js";
import { countUntil, type View } from "./view.js";

const MAX_LANES = 10;

function changesUntil(node: ReportNode, atMs: number): number {
  return countUntil(node.queue, atMs, ([changedMs]) => changedMs);
}

export function queuedAt(node: ReportNode, atMs: number): number {
  return node.queue[changesUntil(node, atMs) - 1]?.[1] ?? 0;
}

function peakOf(node: ReportNode): number {
  return node.queue.reduce((peak, [, , length]) => Math.max(peak, length), 0);
}

function drawQueue(
  { pen, x, top, laneHeight, colour }: Plot,
  view: View,
  node: ReportNode,
  lane: number,
  full: number,
): void {
  pen.fillStyle = colour("queue");
  pen.beginPath();
  for (
    let index = Math.max(0, changesUntil(node, view.fromMs) - 1);
    index < changesUntil(node, view.untilMs);
    index++
  ) {
    const [atMs, , length] = node.queue[index];
    const [left, right] = [
      x(Math.max(atMs, view.fromMs)),
      x(Math.min(node.queue[index + 1]?.[0] ?? view.untilMs, view.untilMs)),
    ];
    const height = Math.max(1.5, (length / full) * (laneHeight - 3));
    if (length > 0) pen.rect(left, top(lane + 1) - height, Math.max(1, right - left), height);
  }
  pen.fill();
}

export function queuesCard(view: View): HTMLElement {
  const peaks = new Map(view.data.nodes.filter((node) => node.logged.length > 0).map((node) => [node, peakOf(node)]));
  const deepest = [...peaks.keys()].sort((a, b) => (peaks.get(b) ?? 0) - (peaks.get(a) ?? 0));
  const full = Math.max(1, ...peaks.values());
  const shown = (): ReportNode[] =>
    deepest.filter((node, rank) => rank < MAX_LANES || node.id === view.node).sort((a, b) => a.id - b.id);
  const lanes = new Lanes(view, {
    label: "Queue depth at each node",
    lanes: () => shown().map(({ id }) => ({ label: view.labelOf(id), node: id })),
    laneHeight: Math.max(20, Math.min(48, Math.floor(130 / deepest.length))),
    draw: (plot): void => {
      for (const [lane, node] of shown().entries()) drawQueue(plot, view, node, lane, full);
    },
    describe: (lane, atMs): string[] => {
      const node = shown()[lane];
      const [, messages = 0, pieces = 0] = node.queue[changesUntil(node, atMs) - 1] ?? [];
      const fragments = pieces > messages ? `, in ${pieces} pieces` : "";
      return [`${clockText(atMs)} ${view.nameOf(node.id)}: ${countText(messages, "message")} queued${fragments}`];
    },
  });
  const some =
    deepest.length > MAX_LANES ? note(`The ${MAX_LANES} deepest. Click a node in the timeline to add it.`) : null;
  const fragmented = deepest[0].queue.some(([, messages, pieces]) => pieces > messages);
  const what = fragmented ? `${full} messages and fragments` : countText(full, "message");
  const scale = html("span", {}, `the tallest bar is ${what} waiting at ${view.nameOf(deepest[0].id)}`);
  return card("queues", "Queues", [peaks.get(deepest[0]) === 0 ? "nothing was queued" : scale], lanes.element, some);
}
