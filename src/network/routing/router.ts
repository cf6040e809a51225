import type { DecodedFrame } from "../frame/decode.js";
import { SALT_BYTES } from "../frame/encryption.js";
import { ENTRY_BYTES, HELLO_BYTES, REPORT_BYTES, ROUTES_BYTES, recordBytes } from "../frame/layout.js";
import { type FrameRecord, type HelloRecord, recordsOf } from "../frame/records.js";
import { INTERVAL_MS, TRAVEL_MS } from "../frame/scales.js";
import type { SentFrames } from "../link/sent-frames.js";
import {
  type Clock,
  type Events,
  type FrameSizes,
  type Memory,
  NEVER,
  type Random,
  type Settings,
} from "../services.js";
import type { RouteStatus } from "../status.js";
import { Advertised, applyEntry, reachDigest, tableBuckets, tableDigest } from "./advertised.js";
import { HelloTimer } from "./hello-timer.js";
import { LastHeard } from "./last-heard.js";
import { Links } from "./links.js";
import { deliveryIn, deliveryOut, isUnsettled, linkTries, type Neighbour } from "./neighbour.js";
import type { Neighbourhood, Pace } from "./neighbourhood.js";
import { choosePaths, type Offer, type Path, pathCostMs, pathsOf, sameNodes } from "./paths.js";

/** A hello with no news reports on this many neighbours, in turn. */
const ROUTINE_REPORTS = 3;
/** A route is only remembered once nothing has been heard of its destination for this long, and for a hello at each hop and one more. */
const REMEMBERED_MS = 900_000;
const AROUND_MS = 3_600_000;
/** A static route is given up after this many sessions in a row to a node that never answers, until its link is up. */
const STATIC_TRIES = 6;

interface RouterState {
  routes: Map<number, Path>;
  stale: boolean;
  /** The last hello had no room for the table's digest, or for a request for a neighbour's table. */
  digestOwed: boolean;
  questionOwed: boolean;
  /** For the next hops of static routes, the sessions that they have not answered while their links were not up. */
  unheard: Map<number, number>;
}

/** What a node's hellos say of it. */
export interface Identity {
  epoch: number;
  topics: number;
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
  readonly lastHeard: LastHeard;
  readonly tryMs: number;
  private readonly advertised: Advertised;
  private readonly state: RouterState;

  constructor(
    private readonly context: Clock & Random & Memory & Events & Settings & FrameSizes,
    sent: SentFrames,
    private readonly identity: Identity,
    pace: Pace,
  ) {
    this.state = context.remember("router", () => ({
      routes: new Map(),
      stale: true,
      digestOwed: false,
      questionOwed: false,
      unheard: new Map(),
    }));
    this.tryMs = pace.tryMs;
    this.lastHeard = new LastHeard(context);
    this.advertised = new Advertised(context, () => this.state.routes);
    this.links = new Links(context, sent, {
      changed: (): void => {
        this.state.stale = true;
      },
      cameUp: (): void => {
        this.advertised.resendAll();
        this.helloTimer.unsettle();
      },
      unheard: (id: number): void => {
        if (!context.config.staticRoutes.some(({ via }) => via === id)) return;
        this.state.unheard.set(id, (this.state.unheard.get(id) ?? 0) + 1);
        this.state.stale = true;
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

  /** The other nodes that are around: those with a route, and those lately heard of. */
  fleet(): number[] {
    const sinceMs = this.context.nowMs - AROUND_MS;
    return this.lastHeard
      .ids()
      .filter((id) => this.route(id) !== undefined || (this.lastHeard.atMs(id) ?? -NEVER) > sinceMs);
  }

  fleetSize(): number {
    return this.state.routes.size + 1;
  }

  heardNeighbours(): number[] {
    return this.links.all().flatMap((link) => (link.state === "down" ? [] : [link.id]));
  }

  hears(id: number): boolean {
    return (this.links.get(id)?.state ?? "down") !== "down";
  }

  hearsNothing(): boolean {
    return this.links.hearsNothing();
  }

  travelMs(id: number): number {
    return this.links.travelMs(id);
  }

  longestTravelMs(): number {
    return this.links.longestTravelMs();
  }

  travelBetweenMs(neighbour: number, to: number): number | null {
    const entry = this.links.get(neighbour)?.table.get(to);
    return entry?.before === neighbour ? TRAVEL_MS.value(entry.travel) : null;
  }

  lossTo(id: number): number {
    const link = this.links.get(id);
    return link ? 1 - deliveryOut(link) : 0;
  }

  lossFrom(id: number): number {
    const link = this.links.get(id);
    return link ? 1 - deliveryIn(link) : 0;
  }

  replyDelayMs(id: number): number {
    return this.links.get(id)?.replyDelayMs ?? 0;
  }

  longestReplyGapMs(): number {
    return Math.max(2 * this.longestTravelMs(), ...this.links.up().map((link) => link.replyDelayMs));
  }

  /** A piece came from the very neighbour that this node would send it to, so the two disagree about a path. */
  loopSeen(from: number): void {
    const link = this.links.get(from);
    if (link?.tableDiffers === "paths") link.tableDiffers = "reach";
    this.advertised.hasten();
    this.state.digestOwed = true;
    this.helloTimer.news();
  }

  upNeighbours(): number[] {
    return this.links.up().map((link) => link.id);
  }

  /** The nodes that a neighbour reaches directly, in order of id. */
  neighboursOf(id: number): number[] {
    const entries = [...(this.links.get(id)?.table.values() ?? [])];
    return entries
      .filter(({ before }) => before === id)
      .map(({ to }) => to)
      .sort((a, b) => a - b);
  }

  routes(nowMs: number = this.context.nowMs): RouteStatus[] {
    const { silenceMs } = this.helloTimer;
    return [...this.state.routes]
      .sort(([a], [b]) => a - b)
      .map(([to, path]) => ({
        to,
        via: path[0].to,
        path: [this.context.id, ...path.map((hop) => hop.to)],
        costS: Math.round(pathCostMs(path, this.tryMs) / 100) / 10,
        static: this.context.config.staticRoutes.some((route) => route.to === to),
        remembered: nowMs - (this.lastHeard.atMs(to) ?? nowMs) > Math.max(REMEMBERED_MS, (path.length + 1) * silenceMs),
      }));
  }

  /** Reads the routing in a frame and returns its sender; null if there is too little to show that it is one of ours. */
  hear(frame: DecodedFrame, address: number | null): Neighbour | null {
    const known = this.links.get(frame.sender);
    const [wasState, wasUnsettled] = [known?.state, known !== undefined && isUnsettled(known)];
    const link = this.links.hear(frame, address);
    if (link === null) return null;
    this.lastHeard.note(link.id, this.context.nowMs);
    const [hello] = recordsOf(frame.records, "hello");
    if (hello !== undefined && hello.topics !== this.identity.topics) {
      const cure = "names are sent in full until every node has the same topics and schemas";
      this.context.warn("topics-differ", `node ${link.id} has other topics or schemas than this node; ${cure}`);
    }
    let partial = false;
    for (const record of frame.records) {
      if (record.type === "seen") this.lastHeard.read(record, this.context.profile.latencyMs([frame.bytes]));
      if (record.type === "resend" && record.to === this.context.id) {
        this.advertised.answer(record.buckets, frame.counter);
        this.helloTimer.news();
      }
      if (record.type !== "routes") continue;
      for (const entry of record.entries) applyEntry(link.table, entry);
      this.state.stale ||= record.entries.length > 0;
      partial = record.partial;
      const lacks = partial || reachDigest(link.table, frame.counter) !== record.reach;
      const differs = lacks ? "reach" : tableDigest(link.table, frame.counter) === record.digest ? null : "paths";
      // A node that has just restarted will soon have its routes back. Asking now would only have them all withdrawn.
      link.tableDiffers = hello?.lonely ? null : differs;
    }
    const asked =
      link.state === "up" && hello?.reports.some(({ id, confirmed }) => id === this.context.id && !confirmed);
    const news = !wasUnsettled || asked || wasState !== link.state || (partial && !link.owed);
    if (news && isUnsettled(link)) this.helloTimer.prompt(link, partial && link.state === "up" && !link.owed);
    return link;
  }

  /** Chooses routes again if anything has changed, and says whether it did. */
  update(): boolean {
    this.links.timeOut();
    if (!this.state.stale) return false;
    const { state, context } = this;
    const offers = new Map<number, Offer>(this.links.up().map((link) => [link.id, this.offer(link.id)]));
    const routes = choosePaths(context.id, offers, state.routes, this.tryMs);
    for (const { to, via } of context.config.staticRoutes) {
      if (offers.has(via)) state.unheard.delete(via);
      if ((state.unheard.get(via) ?? 0) < STATIC_TRIES) routes.set(to, this.staticPath(to, via));
      else routes.delete(to);
    }
    for (const to of routes.keys()) this.lastHeard.note(to, null);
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
    // A question for which the last hello left no room gets this frame.
    const asking = due && this.state.questionOwed;
    if (due) this.state.questionOwed = false;
    const greeted = !asking && this.addHello(draft, due ? this.links.all() : [...prompting, ...this.links.up()]);
    // A table that differs only in its paths is asked for along with a hello.
    const differing = greeted ? this.links.up().filter((link) => link.tableDiffers === "paths") : [];
    this.addResendRequests(
      draft,
      [...prompting, ...differing.filter((link) => !prompting.includes(link))],
      counter,
      greeted,
    );
    // Even with no entries the record has the digest, which tells a neighbour that asked whether it is up to date.
    const wanted = greeted || due || this.advertised.waiting;
    const fits = draft.leftBytes >= ROUTES_BYTES + (greeted ? 0 : ENTRY_BYTES);
    const followsHello = this.state.digestOwed && fits;
    if (wanted && fits) this.add(draft, this.advertised.take(draft.leftBytes, counter, greeted || followsHello));
    if (wanted) this.state.digestOwed = !fits && (greeted || this.state.digestOwed);
    const seen = greeted || (wanted && followsHello) ? this.lastHeard.take(draft.leftBytes) : null;
    if (seen !== null) this.add(draft, seen);
    for (const link of this.links.all()) {
      if (draft.served.has(link.id) && (link.state === "one-way" || prompting.includes(link)))
        this.helloTimer.served(link);
    }
    if (draft.records.length > 0)
      this.helloTimer.spoke(roomBytes - draft.leftBytes, this.advertised.urgent || this.state.digestOwed);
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
    const reportsBytes = draft.leftBytes - saltBytes - HELLO_BYTES;
    // On the smallest frames a hello takes all the room, and the table's digest follows in another.
    const alone = this.context.roomBytes - saltBytes - HELLO_BYTES < REPORT_BYTES + ROUTES_BYTES;
    const mostReports = Math.floor((reportsBytes - (alone ? 0 : ROUTES_BYTES)) / REPORT_BYTES);
    if (!(awaited || this.helloTimer.helloNear()) || mostReports < 1 || (alone && this.state.digestOwed)) return false;
    draft.leftBytes -= saltBytes;
    const hello = this.hello(mostReports);
    this.add(draft, hello);
    for (const { id } of hello.reports) draft.served.add(id);
    return true;
  }

  /** Asks each of these neighbours whose table differs from the copy held here to send it again. */
  private addResendRequests(draft: Draft, neighbours: Neighbour[], counter: number, greeted: boolean): void {
    const differing = neighbours.filter(({ state, tableDiffers }) => state === "up" && tableDiffers !== null);
    for (const link of differing.sort((a, b) => a.promptMs - b.promptMs)) {
      const request: FrameRecord = { type: "resend", to: link.id, buckets: tableBuckets(link.table, counter) };
      const { roomBytes, leftBytes } = draft;
      draft.served.delete(link.id);
      // Answers come before more questions, or everyone would be asking and nobody answering.
      const keptBytes = this.advertised.urgent && leftBytes < roomBytes ? roomBytes / 2 : greeted ? ROUTES_BYTES : 0;
      if (recordBytes(request, this.context.id) + keptBytes > leftBytes) {
        this.state.questionOwed ||= greeted && isUnsettled(link);
        continue;
      }
      this.add(draft, request);
      draft.served.add(link.id);
    }
  }

  private hello(mostReports: number): HelloRecord {
    this.helloTimer.helloSent();
    const reports = this.links.report(mostReports, ROUTINE_REPORTS);
    return {
      type: "hello",
      ...this.identity,
      lonely: this.links.up().length === 0,
      timed: false,
      interval: INTERVAL_MS.code(this.helloTimer.silenceMs),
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
