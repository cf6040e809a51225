import type { PositionsSection } from "../config/positions-schema.js";
import type { Content } from "../message-types.js";
import { matches } from "../topic-filter.js";

export interface Position {
  /** With `degrees`, x is longitude and y is latitude. With `metres` they are east and north of a local origin. */
  unit: "degrees" | "metres";
  x: number;
  y: number;
  depthM: number | null;
  headingDeg: number | null;
}

/** Waypoints and targets have coordinates too, so without a config only these topics and types are believed. */
const USUAL_TOPIC = /(^|[./])(position|pos|nav|fix|NodeReport)$/i;
const USUAL_FIELDS = {
  latitude: ["lat", "latitude"],
  longitude: ["lon", "lng", "longitude"],
  x: ["x"],
  y: ["y"],
  depth: ["depth_m", "depth"],
  heading: ["heading_deg", "heading"],
};
/** Further than any place on Earth is from any origin. */
const MAX_METRES = 1e8;

type Part = keyof typeof USUAL_FIELDS;

function pathsOf(part: Part, config: PositionsSection): string[] {
  return config[part] === undefined ? USUAL_FIELDS[part] : [config[part]];
}

/** The names of the fields that a position is made of. */
export function positionFields(config: PositionsSection): string[] {
  return (Object.keys(USUAL_FIELDS) as Part[]).flatMap((part) => pathsOf(part, config));
}

function numberAt(value: unknown, path: string): number | null {
  const found = path.split(".").reduce((inner, key) => Object(inner)[key], value);
  return typeof found === "number" && Math.abs(found) < MAX_METRES ? found : null;
}

function mayHoldPosition({ topic }: Content, config: PositionsSection): boolean {
  if (config.topic !== undefined) return matches(config.topic, topic) || topic?.endsWith(`.${config.topic}`) === true;
  return (config.latitude ?? config.longitude ?? config.x) !== undefined || USUAL_TOPIC.test(topic ?? "");
}

/** Its sender's position, if the message holds one. */
export function positionOf(content: Content, config: PositionsSection): Position | null {
  if (content.value === undefined || !mayHoldPosition(content, config)) return null;
  const read = (part: Part): number | null =>
    pathsOf(part, config).reduce((found: number | null, path) => found ?? numberAt(content.value, path), null);
  const rest = { depthM: read("depth"), headingDeg: read("heading") };
  const [latitude, longitude, x, y] = [read("latitude"), read("longitude"), read("x"), read("y")];
  if (config.x === undefined && latitude !== null && longitude !== null) {
    // Navigation software without a fix reports zero for both.
    const fixed = (latitude !== 0 || longitude !== 0) && Math.abs(latitude) <= 90 && Math.abs(longitude) <= 360;
    if (fixed) return { unit: "degrees", x: longitude, y: latitude, ...rest };
  }
  return x === null || y === null ? null : { unit: "metres", x, y, ...rest };
}

/** The place that the config gives for this node. */
export function fixedPosition({ here, x }: PositionsSection): Position | null {
  if (here === undefined) return null;
  const rest = { depthM: null, headingDeg: null };
  if (x === undefined) return { unit: "degrees", x: here[1], y: here[0], ...rest };
  return { unit: "metres", x: here[0], y: here[1], ...rest };
}

/** Keeps a track within `maxPoints` by dropping every second point of its older half. */
export function thin<Point>(track: Point[], maxPoints: number): Point[] {
  return track.length <= maxPoints ? track : track.filter((_, at) => at % 2 === 0 || at >= track.length / 2);
}
