import type { VehicleData } from "../../agent/fleet/data.js";
import { distanceText } from "../../replay/words.js";
import { html, show } from "../parts/dom.js";
import { type Plotted, positionPlot, type Ranged, rangePlot, type Size } from "../parts/plot.js";
import { card } from "../parts/widgets.js";
import { agoText, type Fleet, rangeOf } from "./fleet.js";
import type { Panel } from "./panel.js";

function plotted({ id, position, track }: VehicleData, { status, nameOf }: Fleet): Plotted[] {
  if (position === null) return [];
  const { unit, x, y, headingDeg, stale } = position;
  const look = stale ? "stale" : id === status.id ? "own" : "fresh";
  const remark = look === "own" ? "" : agoText(position);
  return [{ id, name: nameOf(id), remark, look, unit, track, at: [x, y], headingDeg }];
}

function ranged({ members }: Fleet): Ranged[] {
  return members.flatMap(({ id, name, neighbour }): Ranged[] => {
    const rangeM = neighbour === undefined ? null : rangeOf(neighbour);
    if (rangeM === null) return [];
    const { eastM, northM } = neighbour?.signal?.fix ?? {};
    const at: Ranged["at"] = eastM === undefined || northM === undefined ? null : [eastM, northM];
    return [
      { id, name, rangeM, at, remark: distanceText(rangeM), look: neighbour?.state === "down" ? "stale" : "fresh" },
    ];
  });
}

function picture(fleet: Fleet, size: Size): [remark: string, plot: SVGElement] {
  const { status, members, own, nameOf } = fleet;
  const others = members.flatMap((member) => plotted(member, fleet));
  if (others.length === 0) {
    const centre = { id: status.id, name: nameOf(status.id), remark: "", look: "own" } as const;
    return ["No position has arrived, so this shows the neighbours' ranges", rangePlot(centre, ranged(fleet), size)];
  }
  const all = [...(own === undefined ? [] : plotted(own, fleet)), ...others];
  const mixed = new Set(all.map(({ unit }) => unit)).size > 1;
  return [mixed ? "Some vehicles give degrees and others metres, so not all are drawn" : "", positionPlot(all, size)];
}

export function mapPanel(): Panel {
  const [frame, remark] = [html("div", { class: "sea" }), html("span")];
  let latest: Fleet | undefined;
  const draw = (fleet: Fleet | undefined): void => {
    latest = fleet;
    if (fleet === undefined || frame.clientWidth === 0) return;
    const [text, plot] = picture(fleet, { width: frame.clientWidth, height: frame.clientHeight });
    show(remark, text);
    show(frame, plot);
  };
  new ResizeObserver(() => draw(latest)).observe(frame);
  return { element: card("map", "Positions", [remark], frame), draw };
}
