import type { ReportData, ReportFrame, ReportLink } from "../../replay/report/data.js";
import { clockText, durationText, percentText } from "../../replay/words.js";
import { html } from "../parts/dom.js";
import { card, legend, note, QUALITY_KEYS, qualityTone } from "../parts/widgets.js";
import { Lanes } from "./lanes.js";
import { between, roundStepMs, type View } from "./view.js";

/** One direction between two nodes. */
interface Link {
  from: number;
  to: number;
  /** Every frame that `from` sent while `to` kept a log. Empty if either log is absent. */
  tries: { atMs: number; heard: boolean }[];
  /** The nodes' own estimates, which stand in for the count where a log is absent. */
  estimates: { atMs: number; share: number }[];
  /** Messages sent along it. */
  uses: number;
}

const MAX_LANES = 12;
/** Fewer frames than this in a cell show chance, not quality. */
const FRAMES_PER_CELL = 8;

function linksOf({ frames, links: reports, nodes }: ReportData): Link[] {
  const links = new Map<string, Link>();
  const linkOf = (from: number, to: number): Link => {
    const link = links.get(`${from} ${to}`) ?? { from, to, tries: [], estimates: [], uses: 0 };
    links.set(`${from} ${to}`, link);
    return link;
  };
  const logged = new Map(nodes.map((node) => [node.id, node.logged]));
  const estimate = ({ atMs, node, id, state, deliveryIn, deliveryOut }: ReportLink): void => {
    linkOf(id, node).estimates.push({ atMs, share: state === "down" ? 0 : deliveryIn });
    if (logged.get(id)?.length === 0)
      linkOf(node, id).estimates.push({ atMs, share: state === "up" ? (deliveryOut ?? 0) : 0 });
  };
  for (const report of reports) estimate(report);
  const sentBy = new Map<number, ReportFrame[]>(nodes.map(({ id }) => [id, []]));
  for (const frame of frames) {
    if (frame.logged) sentBy.get(frame.from)?.push(frame);
    for (const [node] of frame.heard) linkOf(frame.from, node);
    for (const { via } of frame.messages) if (via !== "all") linkOf(frame.from, via).uses++;
  }
  for (const link of links.values()) {
    const spans = logged.get(link.to) ?? [];
    const heard = (frame: ReportFrame): boolean => frame.heard.some(([node]) => node === link.to);
    const counted = (sentBy.get(link.from) ?? []).filter(({ atMs }) =>
      spans.some(([from, until]) => from <= atMs && atMs <= until),
    );
    link.tries = counted.map((frame) => ({ atMs: frame.atMs, heard: heard(frame) }));
  }
  return [...links.values()].filter((link) => link.tries.length + link.estimates.length > 0);
}

function measure(link: Link, fromMs: number, untilMs: number): { share: number; text: string; few?: boolean } | null {
  if (link.tries.length === 0) {
    const latest = link.estimates.findLast(({ atMs }) => atMs <= untilMs);
    return latest === undefined ? null : { share: latest.share, text: "by the node's own estimate" };
  }
  const tries = between(link.tries, fromMs, untilMs - 1);
  const heard = tries.filter((one) => one.heard).length;
  return tries.length === 0
    ? null
    : {
        share: heard / tries.length,
        text: `${heard} of ${tries.length} frames heard`,
        few: tries.length < FRAMES_PER_CELL / 2,
      };
}

export function linksCard(view: View): HTMLElement {
  const { data } = view;
  const links = linksOf(data).sort((a, b) => b.uses - a.uses);
  const shown = (): Link[] =>
    (view.node === null
      ? links.slice(0, MAX_LANES)
      : links.filter(({ from, to }) => from === view.node || to === view.node)
    ).sort(
      (a, b) => Math.min(a.from, a.to) - Math.min(b.from, b.to) || a.from + a.to - b.from - b.to || a.from - b.from,
    );
  const mostTries = Math.max(1, ...links.map((link) => link.tries.length));
  const leastCellMs = mostTries > 1 ? (FRAMES_PER_CELL * (data.untilMs - data.fromMs)) / mostTries : 0;
  const cellMs = (): number =>
    roundStepMs(Math.max((view.untilMs - view.fromMs) / 40, Math.min(leastCellMs, (view.untilMs - view.fromMs) / 4)));
  const lanes = new Lanes(view, {
    label: "The share of frames that arrive on each link",
    lanes: () => shown().map(({ from, to }) => ({ label: `${from} → ${to}`, node: from })),
    laneHeight: 16,
    draw: ({ pen, x, top, laneHeight, colour, msPerPixel }): void => {
      const stepMs = cellMs();
      for (const [lane, link] of shown().entries()) {
        for (let atMs = Math.floor(view.fromMs / stepMs) * stepMs; atMs < view.untilMs; atMs += stepMs) {
          const cell = measure(link, atMs, atMs + stepMs);
          if (cell === null) continue;
          const { share, few } = cell;
          pen.globalAlpha = few ? 0.4 : 1;
          // Height repeats the colour, for readers who cannot tell red from green.
          const height = 2 + share * (laneHeight - 5);
          pen.fillStyle = colour(`${qualityTone(share)}-fill`);
          pen.fillRect(x(atMs), top(lane + 1) - 1 - height, stepMs / msPerPixel - 1, height);
        }
      }
    },
    describe: (lane, atMs): string[] => {
      const [link, fromMs] = [shown()[lane], Math.floor(atMs / cellMs()) * cellMs()];
      const cell = measure(link, fromMs, fromMs + cellMs());
      const title = `${link.from} → ${link.to}, ${durationText(cellMs())} from ${clockText(fromMs)}`;
      return [title, cell === null ? "nothing to count" : `${percentText(cell.share)}, ${cell.text}`];
    },
  });
  const which = html("p", { class: "note" });
  view.watch((): void => {
    const busiest =
      links.length > MAX_LANES ? `The ${MAX_LANES} busiest of ${links.length}. Click a node for all of its own.` : "";
    which.textContent = `${view.node === null ? busiest : `The links of node ${view.node}.`} Pale cells rest on few frames.`;
  });
  const body = links.length === 0 ? [note("No node heard another.")] : [lanes.element, which];
  return card("links", "Link quality", ["frames that arrive:", legend(...QUALITY_KEYS)], ...body);
}
