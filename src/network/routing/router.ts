import type { DecodedFrame } from "../frame/decode.js";
import { SALT_BYTES } from "../frame/encryption.js";
import {
  type FrameRecord,
  HELLO_BYTES,
  type HelloRecord,
  REPORT_BYTES,
  ROUTES_BYTES,
  recordBytes,
} from "../frame/records.js";
import { DURATION_MS } from "../frame/scales.js";
import type { SentFrames } from "../link/sent-frames.js";
import type { Clock, Events, FrameSizes, Memory, Random, Settings } from "../services.js";
import type { RouteStatus } from "../status.js";
import { Advertised, applyEntry, tableBuckets, tableDigest } from "./advertised.js";
import { HelloTimer } from "./hello-timer.js";
import { Links } from "./links.js";
import { isUnsettled, linkTries, type Neighbour } from "./neighbour.js";
import type { Neighbourhood, Pace } from "./neighbourhood.js";
import { choosePaths, type Offer, type Path, pathCostMs, pathsOf, sameNodes } from "./paths.js";

/** A hello with no news reports on this many neighbours, in turn. */
const ROUTINE_REPORTS = 4;

interface RouterState {
  routes: Map<number, Path>;
  stale: boolean;
}

/** The routing records of one frame, as they are gathered. */
interface Draft {
  records: FrameRecord[];
  roomBytes: number;
  leftBytes: number;
  /** The neighbours that these records give all that they wait for. */
  served: Set<number>;
}

/** Keeps the routing table from what neighbours say, and tells them what it holds. */
export class Router implements Neighbourhood {
  readonly links: Links;
  readonly helloTimer: HelloTimer;
  private readonly advertised: Advertised;
  private readonly state: RouterState;

  constructor(
    private readonly context: Clock & Random & Memory & Events & Settings & FrameSizes,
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
        this.helloTimer.unsettle();
      },
    });
    this.helloTimer = new HelloTimer(context, this.links, pace.cycleMs);
  }

  route(to: number): Path | undefined {
    return this.state.routes.get(to);
  }

  nextHop(to: number): number | undefined {
    return this.route(to)?.[0].to;
  }

  neighbourCount(): number {
    return this.links.heardCount();
  }

  longestTravelMs(): number {
    return this.links.longestTravelMs();
  }

  members(): number[] {
    return [this.context.id, ...this.state.routes.keys()].sort((a, b) => a - b);
  }

  longestHopMs(): number {
    return Math.max(this.links.longestTravelMs(), ...[...this.state.routes.values()].flat().map((hop) => hop.travelMs));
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
        remembered: false,
      }));
  }

  /** Reads the routing in a frame and returns its sender; null if there is too little to show that it is one of ours. */
  hear(frame: DecodedFrame, address: number | null): Neighbour | null {
    const known = this.links.get(frame.sender);
    const [wasState, wasUnsettled] = [known?.state, known !== undefined && isUnsettled(known)];
    const link = this.links.hear(frame, address);
    if (link === null) return null;
    let partial = false;
    for (const record of frame.records) {
      if (record.type === "resend" && record.to === this.context.id) {
        this.advertised.answer(record.buckets, frame.counter);
        this.helloTimer.news();
      }
      if (record.type !== "routes") continue;
      for (const entry of record.entries) applyEntry(link.table, entry);
      this.state.stale ||= record.entries.length > 0;
      partial = record.partial;
      // A node that has just restarted will soon have its routes back. Asking now would only have them all withdrawn.
      const lonely = frame.records.some((other) => other.type === "hello" && other.lonely);
      link.tableDiffers = !lonely && (partial || tableDigest(link.table, frame.counter) !== record.digest);
    }
    const news = !wasUnsettled || wasState !== link.state || (partial && !link.owed);
    if (news && isUnsettled(link)) this.helloTimer.prompt(link, partial && link.state === "up" && !link.owed);
    return link;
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
    if (this.advertised.review()) this.helloTimer.unsettle();
    return true;
  }

  /**
   * Routing records for a frame with this much room: all that is waiting if routing is `due` a frame, and otherwise
   * only what would soon need one.
   */
  compose(roomBytes: number, counter: number, due: boolean): FrameRecord[] {
    const draft: Draft = { records: [], roomBytes, leftBytes: roomBytes, served: new Set() };
    const prompting = this.links.all().filter((link) => isUnsettled(link) && link.promptMs <= this.context.nowMs);
    const greeted = this.addHello(draft, due ? this.links.all() : prompting);
    this.addResendRequests(draft, prompting, counter, greeted);
    // Even with no entries the record has the digest, which tells a neighbour that asked whether it is up to date.
    if (greeted || ((due || this.advertised.urgent) && draft.leftBytes >= 2 * ROUTES_BYTES)) {
      this.add(draft, this.advertised.take(draft.leftBytes, counter, greeted));
    }
    for (const link of this.links.all()) {
      if (draft.served.has(link.id) && (link.state === "one-way" || prompting.includes(link)))
        this.helloTimer.served(link);
    }
    if (draft.records.length > 0) this.helloTimer.spoke(roomBytes - draft.leftBytes, this.advertised.urgent);
    return draft.records;
  }

  private add(draft: Draft, record: FrameRecord): void {
    draft.records.push(record);
    draft.leftBytes -= recordBytes(record, this.context.id);
  }

  /** Adds a hello if there is room, and one is nearly due or one of these neighbours waits for it. True if it did. */
  private addHello(draft: Draft, neighbours: Neighbour[]): boolean {
    const saltBytes = this.context.keyed ? SALT_BYTES : 0;
    const awaited = neighbours.some((link) => link.state === "one-way" || (link.owed && link.state === "up"));
    const mostReports = Math.floor((draft.leftBytes - saltBytes - HELLO_BYTES - ROUTES_BYTES) / REPORT_BYTES);
    if (!(awaited || this.helloTimer.helloNear()) || mostReports < 1) return false;
    draft.leftBytes -= saltBytes;
    const hello = this.hello(mostReports);
    this.add(draft, hello);
    for (const { id } of hello.reports) draft.served.add(id);
    return true;
  }

  /** Asks each of these neighbours whose table differs from the copy held here to send it again. */
  private addResendRequests(draft: Draft, neighbours: Neighbour[], counter: number, greeted: boolean): void {
    const differing = neighbours.filter(({ state, tableDiffers }) => state === "up" && tableDiffers);
    for (const link of differing.sort((a, b) => a.promptMs - b.promptMs)) {
      const request: FrameRecord = { type: "resend", to: link.id, buckets: tableBuckets(link.table, counter) };
      const { roomBytes, leftBytes } = draft;
      draft.served.delete(link.id);
      // Answers come before more questions, or everyone would be asking and nobody answering.
      const keptBytes = this.advertised.urgent && leftBytes < roomBytes ? roomBytes / 2 : greeted ? ROUTES_BYTES : 0;
      if (recordBytes(request, this.context.id) + keptBytes > leftBytes) continue;
      this.add(draft, request);
      draft.served.add(link.id);
    }
  }

  private hello(mostReports: number): HelloRecord {
    this.helloTimer.helloSent();
    const reports = this.links.report(mostReports, ROUTINE_REPORTS);
    return {
      type: "hello",
      epoch: this.epoch,
      lonely: this.links.up().length === 0,
      timed: false,
      interval: DURATION_MS.code(this.helloTimer.silenceMs),
      complete: reports.filter(({ delivery }) => delivery > 0).length === this.links.heardCount(),
      reports,
    };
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
