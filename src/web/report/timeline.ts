import type { ReportData, ReportFrame, ReportNode } from "../../replay/report/data.js";
import { clockText, countText, durationText } from "../../replay/words.js";
import { button, html } from "../parts/dom.js";
import { card, legend, note } from "../parts/widgets.js";
import { Lanes, type Plot } from "./lanes.js";
import { between, type View } from "./view.js";

/** A frame as it shows in one node's lane. Each kind is also the name of its colour. */
interface Mark {
  kind: "sent" | "other" | "heard" | "lost";
  node: number;
  atMs: number;
  frame: ReportFrame;
}

/** Longer than any frame and its travel. */
const REACH_MS = 60_000;
const BIN_PIXELS = 3;
/** Coarser than this, single frames would merge into a solid bar, so the lanes show totals. */
const SINGLE_FRAMES_MS_PER_PIXEL = 1000;
const PATHS_MS_PER_PIXEL = 400;

function marksOf(frame: ReportFrame): Mark[] {
  const marks: Mark[] = frame.heard.map(([node, atMs]) => ({ kind: "heard", node, atMs, frame }));
  for (const [node, atMs] of frame.lost) marks.push({ kind: "lost", node, atMs, frame });
  if (frame.logged)
    marks.push({ kind: frame.messages.length > 0 ? "sent" : "other", node: frame.from, atMs: frame.atMs, frame });
  return marks;
}

function describe({ kind, node, atMs, frame }: Mark): string[] {
  const verb = kind === "heard" ? `heard node ${frame.from}` : kind === "lost" ? `missed node ${frame.from}` : "sent";
  const hearers = frame.heard.map(([hearer]) => hearer).sort((a, b) => a - b);
  return [
    `${clockText(atMs, true)} node ${node} ${verb}: ${countText(frame.bytes, "byte")}, ${durationText(frame.airtimeMs)}`,
    ...frame.messages.map(({ id, via }) => `message ${id}, next hop ${via}`),
    ...(frame.acks > 0 ? [countText(frame.acks, "ack")] : frame.messages.length === 0 ? ["routing only"] : []),
    `heard by ${hearers.join(", ") || "no logged node"}`,
    ...frame.lost.map(([, , why]) => `lost: ${why}`),
  ];
}

class Timeline {
  readonly nodes: ReportNode[];
  private readonly laneOf: Map<number, number>;

  constructor(private readonly view: View) {
    this.nodes = view.data.nodes.filter((node) => node.logged.length > 0);
    this.laneOf = new Map(this.nodes.map((node, lane) => [node.id, lane]));
  }

  draw(plot: Plot): void {
    const frames = between(this.view.data.frames, this.view.fromMs - REACH_MS, this.view.untilMs + REACH_MS);
    const id = this.view.trace?.id;
    const followed = frames.filter((frame) => frame.messages.some((message) => message.id === id));
    this.drawTurns(plot);
    this.drawUnlogged(plot);
    if (plot.msPerPixel > SINGLE_FRAMES_MS_PER_PIXEL) this.drawTotals(plot, frames);
    else for (const frame of frames) this.drawFrame(plot, frame);
    if (plot.msPerPixel <= PATHS_MS_PER_PIXEL) this.drawPaths(plot, frames, "faint", 0.5);
    if (plot.msPerPixel <= 2 * SINGLE_FRAMES_MS_PER_PIXEL) this.drawPaths(plot, followed, "followed", 2);
  }

  markAt(lane: number, atMs: number, slackMs: number): Mark | undefined {
    const away = (mark: Mark): number => Math.max(0, mark.atMs - atMs, atMs - mark.atMs - mark.frame.airtimeMs);
    return between(this.view.data.frames, atMs - slackMs - REACH_MS, atMs + slackMs)
      .flatMap(marksOf)
      .filter((mark) => mark.node === this.nodes[lane].id && away(mark) <= slackMs)
      .sort((a, b) => away(a) - away(b))[0];
  }

  private drawTurns({ pen, x, top, laneHeight, colour }: Plot): void {
    pen.fillStyle = colour("turns");
    for (const [lane, { turns }] of this.nodes.entries()) {
      for (const [fromMs, untilMs] of turns) pen.fillRect(x(fromMs), top(lane), x(untilMs) - x(fromMs), laneHeight);
    }
  }

  private drawUnlogged({ pen, x, top, laneHeight, colour }: Plot): void {
    for (const [lane, { logged }] of this.nodes.entries()) {
      let fromMs = this.view.data.fromMs;
      const { untilMs } = this.view.data;
      for (const [startMs, endMs] of [...logged.toSorted((a, b) => a[0] - b[0]), [untilMs, untilMs]]) {
        const [left, right] = [x(Math.max(fromMs, this.view.fromMs)), x(startMs)];
        pen.fillStyle = colour("unlogged");
        if (right > left) pen.fillRect(left, top(lane), right - left, laneHeight);
        pen.fillStyle = colour("faint");
        if (right > left + 160)
          pen.fillText("not running, or no log", left + 8, top(lane) + Math.max(8, laneHeight / 4));
        fromMs = Math.max(fromMs, endMs);
      }
    }
  }

  private drawFrame({ pen, x, top, laneHeight, colour, msPerPixel }: Plot, frame: ReportFrame): void {
    for (const { kind, node, atMs } of marksOf(frame)) {
      const lane = this.laneOf.get(node) ?? 0;
      const [from, share] = kind === "heard" || kind === "lost" ? [0.56, 0.32] : [0.12, 0.42];
      pen.fillStyle = colour(kind);
      pen.fillRect(x(atMs), top(lane + from), Math.max(1.5, frame.airtimeMs / msPerPixel - 0.5), share * laneHeight);
    }
  }

  /** Airtime in each narrow column: sent above the lane's middle, and heard or lost below it. */
  private drawTotals({ pen, x, left, width, top, laneHeight, colour }: Plot, frames: ReportFrame[]): void {
    const bins = Math.ceil(width / BIN_PIXELS);
    const empty = (): Float32Array => new Float32Array(bins * this.nodes.length);
    const totals = { sent: empty(), other: empty(), heard: empty(), lost: empty() };
    for (const frame of frames) {
      for (const { kind, node, atMs } of marksOf(frame)) {
        const bin = Math.floor((x(atMs) - left) / BIN_PIXELS);
        if (bin >= 0 && bin < bins) totals[kind][(this.laneOf.get(node) ?? 0) * bins + bin] += frame.airtimeMs;
      }
    }
    for (const [inner, outer, direction] of [["sent", "other", -1] as const, ["lost", "heard", 1] as const]) {
      const sums = totals[inner].map((ms, cell) => ms + totals[outer][cell]);
      // A few busy columns are clipped, so that they do not flatten the rest.
      const busy = sums.filter((ms) => ms > 0).sort();
      const fullMs = busy[Math.floor(busy.length * 0.97)];
      for (const [cell, sumMs] of sums.entries()) {
        if (sumMs === 0) continue;
        const height = direction * Math.max(1.5, Math.min(1, sumMs / fullMs) * (laneHeight / 2 - 1));
        const [at, middle] = [left + (cell % bins) * BIN_PIXELS, top(Math.floor(cell / bins) + 0.5)];
        // One message or one loss among much routing must still show.
        const innerHeight =
          direction * Math.max(totals[inner][cell] > 0 ? 1.5 : 0, (direction * height * totals[inner][cell]) / sumMs);
        pen.fillStyle = colour(inner);
        pen.fillRect(at, middle, BIN_PIXELS - 0.5, innerHeight);
        pen.fillStyle = colour(outer);
        pen.fillRect(at, middle + innerHeight, BIN_PIXELS - 0.5, height - innerHeight);
      }
    }
  }

  /** A line from each frame's sender to its next hops, dashed where it was lost. */
  private drawPaths({ pen, x, top, colour }: Plot, frames: ReportFrame[], name: string, width: number): void {
    const id = name === "followed" ? this.view.trace?.id : undefined;
    pen.strokeStyle = colour(name);
    pen.lineWidth = width;
    for (const frame of frames) {
      const from = this.laneOf.get(frame.from);
      const messages = frame.messages.filter((message) => id === undefined || message.id === id);
      for (const { kind, node, atMs } of marksOf(frame)) {
        if (from === undefined || node === frame.from || !messages.some(({ via }) => via === node || via === "all"))
          continue;
        pen.setLineDash(kind === "lost" ? [4, 3] : []);
        pen.beginPath();
        pen.moveTo(x(frame.atMs + frame.airtimeMs / 2), top(from + 0.33));
        pen.lineTo(x(atMs + frame.airtimeMs / 2), top((this.laneOf.get(node) ?? 0) + 0.72));
        pen.stroke();
      }
    }
  }
}

function turnsNote({ nodes, fromMs, untilMs }: ReportData): HTMLElement | null {
  const spans = nodes.flatMap(({ turns }) => turns).sort((a, b) => a[0] - b[0]);
  if (spans.length === 0) return null;
  let [totalMs, reachedMs] = [0, fromMs];
  for (const [startMs, endMs] of spans) {
    totalMs += Math.max(0, Math.min(endMs, untilMs) - Math.max(startMs, reachedMs));
    reachedMs = Math.max(reachedMs, endMs);
  }
  const text = `The channel was crowded, so nodes took turns for ${durationText(totalMs)} in all, first at ${clockText(spans[0][0])}.`;
  return html("p", { id: "turns" }, `${text} At other times each sent when the channel was quiet.`);
}

export function timelineCard(view: View): HTMLElement {
  const timeline = new Timeline(view);
  const { nodes } = timeline;
  const lanes = new Lanes(view, {
    label: "Transmissions and receptions at each node",
    lanes: () => nodes.map(({ id }) => ({ label: view.labelOf(id), node: id })),
    laneHeight: Math.max(16, Math.min(56, Math.floor(290 / nodes.length))),
    draw: (plot) => timeline.draw(plot),
    describe: (...place): string[] => {
      const mark = timeline.markAt(...place);
      return mark === undefined ? [] : describe(mark);
    },
    pick: (...place): void => {
      const frame = timeline.markAt(...place)?.frame;
      const id = frame?.messages[0]?.id;
      const trace = view.data.stories.findLast(
        (other) => other.id === id && (other.queuedAtMs ?? 0) <= (frame?.atMs ?? 0),
      );
      if (trace !== undefined) view.change({ trace });
    },
  });
  const span = html("output", { id: "span" });
  view.watch((): void => {
    span.textContent = `${clockText(view.fromMs)} to ${clockText(view.untilMs)}`;
  });
  const tools = [
    span,
    button("+", () => view.zoom(1 / 3), { "aria-label": "Zoom in" }),
    button("−", () => view.zoom(3), { "aria-label": "Zoom out" }),
    button("All", () => view.showSpan(view.data.fromMs, view.data.untilMs)),
  ];
  const keys = legend(
    ["sent", "sent messages"],
    ["other", "sent acks or routing"],
    ["heard", "heard"],
    ["lost", "meant for it and lost"],
    ["followed", "the chosen message"],
    ...(nodes.some(({ turns }) => turns.length > 0) ? [["turns", "taking turns"] as [string, string]] : []),
  );
  const help = note(
    "Double-click or Ctrl+wheel zooms, dragging pans. A click moves the cursor, and picks a frame's message.",
  );
  return card("timeline", "Timeline", tools, keys, lanes.element, turnsNote(view.data), help);
}
