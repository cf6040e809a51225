import type { ReportTrack } from "../../replay/report/data.js";
import { ageText, clockText } from "../../replay/words.js";
import { html, show } from "../parts/dom.js";
import { type Plotted, positionPlot } from "../parts/plot.js";
import { card } from "../parts/widgets.js";
import { countUntil, type View } from "./view.js";

/** Older than this at the cursor, a position is marked. */
const STALE_MS = 300_000;

function plotted({ node, unit, points }: ReportTrack, view: View): Plotted {
  const point = points[countUntil(points, view.cursorMs, ([atMs]) => atMs) - 1];
  const ageMs = point === undefined ? 0 : view.cursorMs - point[0];
  return {
    id: node,
    name: view.nameOf(node),
    remark: ageMs > STALE_MS ? `${ageText(ageMs / 1000)} earlier` : "",
    look: ageMs > STALE_MS ? "stale" : "fresh",
    unit,
    track: points.map(([, x, y]) => [x, y]),
    at: point === undefined ? null : [point[1], point[2]],
    headingDeg: point?.[3] ?? null,
  };
}

export function tracksCard(view: View): HTMLElement | null {
  const { tracks } = view.data;
  if (tracks.length === 0) return null;
  const [frame, time] = [html("div", { class: "sea" }), html("output")];
  const draw = (): void => {
    time.textContent = `positions at ${clockText(view.cursorMs)}`;
    const size = { width: frame.clientWidth, height: frame.clientHeight };
    if (size.width > 0)
      show(
        frame,
        positionPlot(
          tracks.map((track) => plotted(track, view)),
          size,
        ),
      );
  };
  new ResizeObserver(draw).observe(frame);
  view.watch(draw, () => view.cursorMs);
  return card("tracks", "Tracks", [time], frame);
}
