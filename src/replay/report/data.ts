import type { Signal } from "../../../firmware-bridge/modem.js";
import type { Position } from "../../agent/fleet/position.js";
import type { Order } from "../../network/config.js";
import type { Destination } from "../../network/message.js";
import type { NeighbourStatus } from "../../network/status.js";
import type { Trace } from "../trace/trace.js";

// What the report's page is given. Times are fleet milliseconds.

export interface ReportNode {
  id: number;
  x: number;
  y: number;
  /** Empty for a node known only from the others' logs. */
  logged: [fromMs: number, untilMs: number][];
  /** A large message counts once in `messages`, and once for each fragment in `pieces`. */
  queue: [atMs: number, messages: number, pieces: number][];
  /** When it sent in slots that the fleet had arranged by itself. */
  turns: [fromMs: number, untilMs: number][];
}

export interface ReportTrack {
  node: number;
  unit: Position["unit"];
  points: [atMs: number, x: number, y: number, headingDeg: number | null][];
}

/** What the modem of `node` measured of a packet. */
export interface ReportSignal {
  atMs: number;
  node: number;
  from: number;
  signal: Signal;
}

export interface ReportFrame {
  from: number;
  atMs: number;
  airtimeMs: number;
  /** Whether its sender's log is at hand. Otherwise it is known only from being heard. */
  logged: boolean;
  bytes: number;
  acks: number;
  messages: { id: string; via: Destination }[];
  /** When its sound began at each hearer. */
  heard: [node: number, atMs: number][];
  /** The next hops that it did not reach. */
  lost: [node: number, atMs: number, why: string, byOverlap: boolean][];
}

/** What `node` made of a neighbour from `atMs` on. */
export interface ReportLink extends Omit<NeighbourStatus, "heardAgoS"> {
  atMs: number;
  node: number;
}

/** A change in a routing table. An empty path is a route lost. */
export interface ReportRoute {
  atMs: number;
  node: number;
  to: number;
  path: number[];
}

export interface ReportSession {
  atMs: number;
  node: number;
  method: Order;
  class: number | null;
  savedMs: number | null;
  /** In order of arrival. */
  jobs: { id: string; to: Destination; bytes: number; predictedMs: number }[];
  order: number[];
  frames: number[][];
  backlog: number;
  predictedMeanMs: number;
  /** Null if another release recorded the session, since only that one can plan it again. */
  fifoMeanMs: number | null;
  /** The order of arrival, within each priority, would have been another. */
  changed: boolean;
}

export interface Incident {
  atMs: number;
  node: number;
  text: string;
  kind: "restart" | "modem" | "warning" | "note";
  /** How long the node or its modem was out; the longest of the repeats. */
  forMs: number;
  /** With its repeats. */
  count: number;
}

/** Worst first. Up to `undelivered`, something that was sent or that was in the water is missing. */
export const PROBLEM_KINDS = [
  "urgent-missed",
  "node-lost",
  "transfer",
  "undelivered",
  "urgent-late",
  "outage",
  "position-gap",
  "warning",
  "slow",
  "poor-link",
] as const;

export interface Problem {
  kind: (typeof PROBLEM_KINDS)[number];
  atMs: number;
  text: string;
  detail: string;
  /** The index of the message's trace in `stories`. */
  story: number | null;
}

export interface Verdict {
  tone: "good" | "bad" | "plain";
  text: string;
}

export interface ReportData {
  title: string;
  /** The fleet and its settings, in a line. */
  about: string;
  verdict: Verdict | null;
  notices: string[];
  names: Record<string, string>;
  problems: Problem[];
  fromMs: number;
  untilMs: number;
  tracks: ReportTrack[];
  signals: ReportSignal[];
  nodes: ReportNode[];
  frames: ReportFrame[];
  links: ReportLink[];
  routes: ReportRoute[];
  sessions: ReportSession[];
  /** Named as in `replay --json`. */
  stories: Trace[];
  incidents: Incident[];
}
