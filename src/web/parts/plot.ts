import type { Position } from "../../agent/fleet/position.js";
import { distanceText } from "../../replay/words.js";
import { svg } from "./dom.js";
import { colourOf } from "./widgets.js";

type Point = [x: number, y: number];

export interface Size {
  width: number;
  height: number;
}

interface Labelled {
  id: number;
  name: string;
  /** Under the name, such as the age of the position. */
  remark: string;
  look: "fresh" | "stale" | "own";
}

export interface Plotted extends Labelled {
  unit: Position["unit"];
  track: Point[];
  /** Null draws the track alone. */
  at: Point | null;
  headingDeg: number | null;
}

export interface Ranged extends Labelled {
  rangeM: number;
  /** East and north of this node, if a USBL modem has measured that. */
  at: Point | null;
}

const METRES_PER_DEGREE = 111_195;
/** A vehicle that lies still must not fill the plot with the noise of its fixes. */
const LEAST_SPAN_M = 100;
const MARGIN = { x: 72, y: 52 };
const LABEL = { height: 28, characterWidth: 7.5, gap: 13 };

/** The least of 1, 2, 5, 10, 20… that is at least `least`. */
function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/** To metres east and north of `origin`. Over the few kilometres of a dive the Earth is flat enough. */
function metresFrom(origin: Point, unit: Position["unit"]): (point: Point) => Point {
  if (unit === "metres") return ([x, y]): Point => [x - origin[0], y - origin[1]];
  const eastPerDegree = METRES_PER_DEGREE * Math.cos((origin[1] * Math.PI) / 180);
  return ([x, y]): Point => [
    (((x - origin[0] + 900) % 360) - 180) * eastPerDegree,
    (y - origin[1]) * METRES_PER_DEGREE,
  ];
}

function canvas({ width, height }: Size, label: string): SVGSVGElement {
  return svg("svg", { class: "plot", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
}

function scaleBar({ height }: Size, stepM: number, pixelsPerM: number): SVGElement {
  return svg(
    "g",
    { class: "scale", transform: `translate(14 ${height - 14})` },
    svg("path", { d: `M0 -5V0H${stepM * pixelsPerM}V-5` }),
    svg("text", { x: (stepM * pixelsPerM) / 2, y: -6 }, distanceText(stepM)),
  );
}

function northArrow({ width }: Size): SVGElement {
  const arrow = svg("path", { d: "M0 6l6 20l-6 -5l-6 5z" });
  return svg("g", { class: "north", transform: `translate(${width - 22} 18)` }, svg("text", {}, "N"), arrow);
}

/** Puts each label on the side of its mark where it covers least. */
class Labels {
  private readonly taken: [left: number, top: number, right: number, bottom: number][];

  constructor(
    private readonly size: Size,
    marks: Point[],
  ) {
    this.taken = marks.map(([x, y]) => [x - 10, y - 10, x + 10, y + 10]);
  }

  place({ name, remark }: Labelled, [x, y]: Point): SVGElement {
    const { height, characterWidth, gap } = LABEL;
    const width = Math.max(name.length, remark.length * 0.85) * characterWidth;
    const corners: Point[] = [
      [x + gap, y - height / 2],
      [x - gap - width, y - height / 2],
      [x - width / 2, y - gap - height],
      [x - width / 2, y + gap],
    ];
    const cost = ([left, top]: Point): number =>
      this.taken.filter(([l, t, r, b]) => left < r && left + width > l && top < b && top + height > t).length +
      (left < 0 || left + width > this.size.width ? 10 : 0);
    const [left, top] = corners.toSorted((a, b) => cost(a) - cost(b))[0];
    this.taken.push([left, top, left + width, top + height]);
    const anchor =
      left > x
        ? { x: left, "text-anchor": "start" }
        : left + width < x
          ? { x: left + width, "text-anchor": "end" }
          : { x, "text-anchor": "middle" };
    return svg(
      "g",
      { class: "label" },
      svg("rect", { x: left - 2, y: top - 1, width: width + 4, height: height + 2, rx: 4 }),
      svg("text", { ...anchor, y: top + (remark === "" ? 18 : 11), class: "name" }, name),
      svg("text", { ...anchor, y: top + 25, class: "remark" }, remark),
    );
  }
}

function mark({ look }: Labelled, [x, y]: Point, headingDeg: number | null): SVGElement {
  const pointed = headingDeg !== null && look !== "own";
  const d = pointed
    ? "M0 -12L8 9L0 5L-8 9z"
    : look === "own"
      ? "M-7 -7h14v14h-14z"
      : "M-7 0a7 7 0 1 0 14 0a7 7 0 1 0 -14 0";
  return svg("path", { class: "mark", d, transform: `translate(${x} ${y}) rotate(${pointed ? headingDeg : 0})` });
}

function group({ id, look }: Labelled, ...parts: (SVGElement | null)[]): SVGElement {
  return svg("g", { class: `vessel ${look} ${colourOf(id)}`, "data-node": id }, ...parts);
}

/** Tracks and positions, north up. Degrees and metres cannot share a plot, so it shows those of the commoner unit. */
export function positionPlot(all: Plotted[], size: Size): SVGSVGElement {
  const unit = all.filter((one) => one.unit === "degrees").length * 2 >= all.length ? "degrees" : "metres";
  const vehicles = all.filter((one) => one.unit === unit);
  const given = vehicles.flatMap(({ track, at }) => (at === null ? track : [...track, at]));
  const toMetres = metresFrom(given[0], unit);
  const points = given.map(toMetres);
  const [[east, wide], [north, tall]] = [0, 1].map((axis): Point => {
    const [least, most] = [Math.min, Math.max].map((pick) =>
      points.reduce((found, point) => pick(found, point[axis]), 0),
    );
    return [(least + most) / 2, Math.max(LEAST_SPAN_M, most - least)];
  });
  const { width, height } = size;
  const pixelsPerM = Math.min((width - 2 * MARGIN.x) / wide, (height - 2 * MARGIN.y) / tall);
  const toPixels = ([x, y]: Point): Point => [
    width / 2 + (x - east) * pixelsPerM,
    height / 2 - (y - north) * pixelsPerM,
  ];
  const place = (point: Point): Point => toPixels(toMetres(point)).map((at) => Math.round(at * 10) / 10) as Point;
  const stepM = roundStep(60 / pixelsPerM);
  const [step, [x0, y0]] = [stepM * pixelsPerM, toPixels([0, 0])];
  const lines = (from: number, length: number): number[] =>
    Array.from({ length: Math.ceil(length / step) + 1 }, (_, index) => Math.round((from % step) + index * step) + 0.5);
  const grid = [
    ...lines(x0, width).map((x) => `M${x} 0V${height}`),
    ...lines(y0, height).map((y) => `M0 ${y}H${width}`),
  ];
  const placed = vehicles.flatMap((one) => (one.at === null ? [] : [{ one, at: place(one.at) }]));
  const labels = new Labels(
    size,
    placed.map(({ at }) => at),
  );
  const plot = canvas(size, "Positions and tracks, with north up");
  plot.append(
    svg("path", { class: "grid", d: grid.join("") }),
    ...vehicles.map((one) => group(one, svg("polyline", { class: "track", points: one.track.map(place).join(" ") }))),
    ...placed.map(({ one, at }) => group(one, mark(one, at, one.headingDeg), labels.place(one, at))),
    scaleBar(size, stepM, pixelsPerM),
    northArrow(size),
  );
  return plot;
}

/** Travel time gives a range and no direction, so a neighbour is a circle around this node. */
export function rangePlot(own: Labelled, neighbours: Ranged[], size: Size): SVGSVGElement {
  const centre: Point = [size.width / 2, size.height / 2];
  const pixelsPerM = (Math.min(...centre) - 24) / Math.max(LEAST_SPAN_M, ...neighbours.map(({ rangeM }) => rangeM));
  const labels = new Labels(size, [centre]);
  const plot = canvas(size, "The range of each neighbour");
  plot.append(group(own, mark(own, centre, null), labels.place(own, centre)));
  for (const [index, one] of neighbours.entries()) {
    const angle = 0.5 + (index * 2 * Math.PI) / neighbours.length;
    const [east, north] = one.at ?? [one.rangeM * Math.cos(angle), one.rangeM * Math.sin(angle)];
    const at: Point = [centre[0] + east * pixelsPerM, centre[1] - north * pixelsPerM];
    const ring = svg("circle", { class: "track", cx: centre[0], cy: centre[1], r: one.rangeM * pixelsPerM });
    plot.append(group(one, one.at === null ? ring : mark(one, at, null), labels.place(one, at)));
  }
  plot.append(scaleBar(size, roundStep(60 / pixelsPerM), pixelsPerM));
  if (neighbours.some(({ at }) => at !== null)) plot.append(northArrow(size));
  return plot;
}
