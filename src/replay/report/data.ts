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
  queue: [atMs: number, length: number][];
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
  nearestClass: number | null;
  /** In order of arrival. */
  jobs: { id: string; to: Destination; bytes: number; hops: number; predictedMs: number }[];
  order: number[];
  frames: number[][];
  backlog: number;
  predictedMeanMs: number;
  /** Null if another release recorded the session, since only that one can plan it again. */
  fifoMeanMs: number | null;
}

export interface Incident {
  atMs: number;
  node: number;
  text: string;
  /** With its repeats. */
  count: number;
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
  fromMs: number;
  untilMs: number;
  nodes: ReportNode[];
  frames: ReportFrame[];
  links: ReportLink[];
  routes: ReportRoute[];
  sessions: ReportSession[];
  /** Named as in `replay --json`. */
  stories: Trace[];
  incidents: Incident[];
}
