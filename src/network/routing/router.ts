import type { Context } from "../context.js";
import type { DecodedFrame } from "../frame/decode.js";
import {
  type FrameRecord,
  HELLO_BYTES,
  REPORT_BYTES,
  ROUTES_BYTES,
  type RoutesRecord,
  recordBytes,
} from "../frame/records.js";
import { DURATION_MS } from "../frame/scales.js";
import { SALT_BYTES } from "../seal.js";
import type { SentFrames } from "../sent-frames.js";
import type { RouteStatus } from "../status.js";
import { Advertised, applyEntry, tableBuckets, tableDigest } from "./advertised.js";
import { Beacon } from "./beacon.js";
import { Links } from "./links.js";
import { linkTries, type Neighbour } from "./neighbour.js";
import { choosePaths, type Offer, type Path, pathCostMs, pathsOf, sameNodes } from "./paths.js";

/** A hello with no news reports on this many neighbours, in turn. */
const ROUTINE_REPORTS = 4;

interface RouterState {
  routes: Map<number, Path>;
  stale: boolean;
}

/** How the channel is shared, as far as routing cares. */
export interface Pace {
  /** The time that one more transmission adds to a delivery. */
  tryMs: number;
  /** The length of the tdma cycle; 0 under adaptive access. */
  cycleMs: number;
}

/** Keeps the routing table from what neighbours say, and tells them what it holds. */
export class Router {
  readonly links: Links;
  readonly beacon: Beacon;
  private readonly advertised: Advertised;
  private readonly state: RouterState;

  constructor(
    private readonly context: Context,
    sent: SentFrames,
    private readonly epoch: number,
    private readonly pace: Pace,
  ) {
    this.state = context.remember("router", () => ({ routes: new Map(), stale: true }));
    this.advertised = new Advertised(context, () => this.state.routes);
    this.links = new Links(context, sent, {
      changed: (): void => {
        this.state.stale = true;
      },
      cameUp: (): void => {
        this.advertised.resendAll();
        this.beacon.news();
      },
    });
    this.beacon = new Beacon(context, this.links, pace.cycleMs);
  }

  route(to: number): Path | undefined {
    return this.state.routes.get(to);
  }

  upNeighbours(): number[] {
    return this.links.up().map((link) => link.id);
  }

  /** The nodes that a neighbour reaches directly, in order of id. */
  neighboursOf(id: number): number[] {
    const entries = [...(this.links.get(id)?.table.values() ?? [])];
    return entries.flatMap((entry) => (entry.before === id ? [entry.to] : [])).sort((a, b) => a - b);
  }

  routes(): RouteStatus[] {
    return [...this.state.routes]
      .sort(([a], [b]) => a - b)
      .map(([to, path]) => ({
        to,
        via: path[0].to,
        path: [this.context.id, ...path.map((hop) => hop.to)],
        costS: Math.round(pathCostMs(path, this.pace.tryMs) / 100) / 10,
        static: this.context.config.staticRoutes.some((route) => route.to === to),
      }));
  }

  /** Reads the routing in a frame from `link`. */
  read(link: Neighbour, frame: DecodedFrame): void {
    for (const record of frame.records) {
      if (record.type === "routes") this.readRoutes(link, record, frame.counter);
      if (record.type === "resend" && record.to === this.context.id) {
        this.advertised.answer(record.buckets, frame.counter);
        if (this.advertised.urgent) this.beacon.news();
      }
    }
    if (link.owed || (link.tableDiffers && link.state === "up")) this.beacon.prompt(link);
  }

  /** Chooses routes again if anything has changed, and says whether it did. */
  update(): boolean {
    this.links.timeOut();
    if (!this.state.stale) return false;
    const { state, context } = this;
    const offers = new Map<number, Offer>(this.links.up().map((link) => [link.id, this.offer(link.id)]));
    const routes = choosePaths(context.id, offers, state.routes, this.pace.tryMs);
    for (const { to, via } of context.config.staticRoutes) routes.set(to, this.staticPath(to, via));
    const moved =
      routes.size !== state.routes.size || [...routes].some(([to, path]) => !sameNodes(path, this.route(to) ?? []));
    state.routes = new Map([...routes].map(([to, path]) => [to, path.map((hop) => ({ ...hop }))]));
    state.stale = false;
    if (moved) context.emit({ type: "routes", routes: this.routes() });
    if (this.advertised.review()) this.beacon.unsettle();
    return true;
  }

  /**
   * Routing records for a frame with this much room: all that is waiting if routing is `due` a frame, and otherwise
   * only what would soon need one.
   */
  compose(roomBytes: number, counter: number, due: boolean): FrameRecord[] {
    const records: FrameRecord[] = [];
    let left = roomBytes;
    const add = (record: FrameRecord): void => {
      records.push(record);
      left -= recordBytes(record, this.context.id);
    };
    const saltBytes = this.context.keyed ? SALT_BYTES : 0;
    const owed = this.links.all().some((link) => link.owed);
    const greet = (this.beacon.helloNear() || owed) && left >= saltBytes + HELLO_BYTES + ROUTES_BYTES + REPORT_BYTES;
    if (greet) {
      left -= saltBytes;
      add(this.hello(Math.floor((left - HELLO_BYTES - ROUTES_BYTES) / REPORT_BYTES)));
    }
    for (const link of this.links.up().filter(({ tableDiffers }) => tableDiffers)) {
      const request: FrameRecord = { type: "resend", to: link.id, buckets: tableBuckets(link.table, counter) };
      if (recordBytes(request, this.context.id) + (greet ? ROUTES_BYTES : 0) > left) continue;
      add(request);
      link.tableDiffers = false;
    }
    if (greet || (this.advertised.urgent && left >= 2 * ROUTES_BYTES)) add(this.advertised.take(left, counter, greet));
    if (records.length > 0 || (due && roomBytes === this.context.roomBytes)) {
      const asking = this.links.up().some((link) => link.tableDiffers || link.owed);
      this.beacon.spoke(roomBytes - left, records.length > 0 && (this.advertised.urgent || asking));
    }
    return records;
  }

  private hello(mostReports: number): FrameRecord {
    this.beacon.helloSent();
    return {
      type: "hello",
      epoch: this.epoch,
      lonely: this.links.up().length === 0,
      timed: false,
      interval: DURATION_MS.code(this.beacon.silenceMs),
      reports: this.links.report(mostReports, ROUTINE_REPORTS),
    };
  }

  private readRoutes(link: Neighbour, record: RoutesRecord, counter: number): void {
    for (const entry of record.entries) applyEntry(link.table, entry);
    if (record.entries.length > 0) this.state.stale = true;
    link.tableDiffers = !record.partial && tableDigest(link.table, counter) !== record.digest;
  }

  private offer(id: number): Offer {
    const link = this.links.get(id);
    return {
      link: { to: id, tries: link ? linkTries(link) : 1, travelMs: this.links.travelMs(id) },
      paths: link ? pathsOf(id, link.table) : new Map(),
    };
  }

  /** Beyond `via`, the path is that node's own where it is known, and else taken to be one more hop like the first. */
  private staticPath(to: number, via: number): Path {
    const { link, paths } = this.offer(via);
    return to === via ? [link] : [link, ...(paths.get(to) ?? [{ ...link, to }])];
  }
}
