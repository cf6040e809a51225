import type { DecodedFrame } from "../frame/decode.js";
import { framesBetween, type HelloRecord, HOLD_MODULUS, HOLD_UNIT_MS, type LinkReport } from "../frame/records.js";
import { DELIVERY, DURATION_MS } from "../frame/scales.js";
import type { SentFrames } from "../link/sent-frames.js";
import { type Clock, type Events, type FrameSizes, type Memory, NEVER, type Settings } from "../services.js";
import {
  addTravelSample,
  countFrame,
  deliveryIn,
  isSuspect,
  type Neighbour,
  neighbourStatus,
  newNeighbour,
  patience,
  settleTries,
  silentByMs,
  travelOf,
} from "./neighbour.js";

const UNKNOWN_INTERVAL_MS = 300_000;
/** A stranger without a hello is believed when a second frame follows the first within this many. */
const STRANGER_FRAMES = 4;
/** A report that names one of this node's last few frames proves that the link works now. */
const FRESH_FRAMES = 4;
/** Smaller changes wait for the next hello: collisions cause them too, and then more routing is the last thing needed. */
const URGENT_DRIFT = 4;
/** A neighbour reports on its links in turn. After this many hellos without this node, it does not hear it. */
const OMITTED_HELLOS = 48;
const ROUND_TRIP_SLACK_MS = 400;

interface LinksState {
  neighbours: Map<number, Neighbour>;
  /** The counter of the one frame heard from each node that is not yet believed. */
  strangers: Map<number, number>;
}

export interface LinkListener {
  /** Routes may be different now. */
  changed(): void;
  /** A neighbour is new, or has restarted, and needs the whole table. */
  cameUp(): void;
}

/** The neighbour table: which links work, how well, and how long sound takes over them. */
export class Links {
  private readonly state: LinksState;

  constructor(
    private readonly context: Clock & Memory & Events & Settings & FrameSizes,
    private readonly sent: SentFrames,
    private readonly listener: LinkListener,
  ) {
    this.state = context.remember("links", () => ({ neighbours: new Map(), strangers: new Map() }));
  }

  get(id: number): Neighbour | undefined {
    return this.state.neighbours.get(id);
  }

  all(): Neighbour[] {
    return [...this.state.neighbours.values()];
  }

  up(): Neighbour[] {
    return this.all().filter((link) => link.state === "up");
  }

  heardCount(): number {
    return this.all().filter((link) => link.state !== "down").length;
  }

  /** Measured, or else the worst expected. */
  travelMs(id: number): number {
    const link = this.get(id);
    return (link && travelOf(link)) ?? this.context.rangeMs;
  }

  longestTravelMs(): number {
    const up = this.up();
    return up.length === 0 ? this.context.rangeMs : Math.max(...up.map((link) => this.travelMs(link.id)));
  }

  /** Notes a frame, and returns its sender; null if there is too little to show that it is one of ours. */
  hear(frame: DecodedFrame, address: number | null): Neighbour | null {
    const hello = frame.records.find((record) => record.type === "hello");
    const link = this.get(frame.sender) ?? this.meet(frame, hello !== undefined);
    if (link === null) return null;
    if (hello || this.context.keyed || link.address === null) link.address = address;
    if (address !== null && address !== link.address) return null;
    const returned = link.state === "down";
    const wasSuspect = isSuspect(link);
    if (returned) Object.assign(link, { heard: 0, expected: 0, failures: 0, doubt: 0, travelSamples: [] });
    countFrame(link, frame.counter, returned || (hello?.lonely === true && link.state === "up"));
    link.heardMs = this.context.nowMs;
    if (returned) this.setState(link, "one-way");
    if (hello) this.readHello(link, hello, frame.bytes);
    if (this.drift(link) >= URGENT_DRIFT) link.owed = true;
    if (settleTries(link) || wasSuspect !== isSuspect(link)) this.announce(link);
    return link;
  }

  /** It acknowledged a frame, so the link works both ways. */
  acknowledged(link: Neighbour): void {
    const wasSuspect = isSuspect(link);
    Object.assign(link, { failures: 0, doubt: 0, omitted: 0 });
    if (link.state !== "up") this.setState(link, "up");
    else if (wasSuspect) this.announce(link);
  }

  unanswered(id: number): void {
    const link = this.get(id);
    if (link?.state !== "up") return;
    const wasSuspect = isSuspect(link);
    link.failures++;
    link.doubt++;
    if (link.doubt >= 3 * patience(link)) this.setState(link, "down");
    else if (link.failures >= 8 * patience(link)) this.setState(link, "one-way");
    else if (wasSuspect !== isSuspect(link)) this.announce(link);
  }

  timeOutMs(): number {
    return this.all().reduce((ms, link) => (link.state === "down" ? ms : Math.min(ms, silentByMs(link))), NEVER);
  }

  timeOut(): void {
    for (const link of this.all()) {
      if (link.state !== "down" && silentByMs(link) <= this.context.nowMs) this.setState(link, "down");
    }
  }

  /** Reports for a hello: first to those who wait for one, then the longest unreported. */
  report(most: number, routine: number): LinkReport[] {
    const { nowMs } = this.context;
    const waits = (link: Neighbour): boolean => link.owed || link.state === "one-way";
    const links = this.all()
      .filter((link) => link.state !== "down" || link.reported > 0)
      .sort(
        (a, b) =>
          Number(waits(b)) - Number(waits(a)) ||
          Number(this.drift(b) > 1) - Number(this.drift(a) > 1) ||
          Math.sign(a.reportedMs - b.reportedMs) ||
          a.id - b.id,
      )
      .filter((link, index) => index < most && (waits(link) || index < routine));
    return links.map((link) => {
      Object.assign(link, { reported: this.deliveryCode(link), reportedMs: nowMs, owed: false });
      const hold = Math.round((nowMs - link.heardMs) / HOLD_UNIT_MS) % HOLD_MODULUS;
      return { id: link.id, delivery: link.reported, confirmed: link.state === "up", counter: link.counter, hold };
    });
  }

  /** How many steps the last report to a neighbour is out by. */
  private drift(link: Neighbour): number {
    return Math.abs(this.deliveryCode(link) - link.reported);
  }

  private deliveryCode(link: Neighbour): number {
    return link.state === "down" ? 0 : Math.max(1, DELIVERY.code(deliveryIn(link)));
  }

  private meet(frame: DecodedFrame, greeted: boolean): Neighbour | null {
    const { neighbours, strangers } = this.state;
    const step = framesBetween(strangers.get(frame.sender) ?? frame.counter, frame.counter);
    strangers.set(frame.sender, frame.counter);
    if (!greeted && !this.context.keyed && (step === 0 || step > STRANGER_FRAMES)) return null;
    strangers.delete(frame.sender);
    const link = newNeighbour(frame.sender, UNKNOWN_INTERVAL_MS);
    neighbours.set(link.id, link);
    return link;
  }

  private readHello(link: Neighbour, hello: HelloRecord, frameBytes: number): void {
    link.intervalMs = DURATION_MS.value(hello.interval);
    const report = hello.reports.find(({ id }) => id === this.context.id);
    if (hello.lonely || report?.confirmed === false) link.owed = true;
    if (hello.lonely && link.state === "up") this.listener.cameUp();
    // A node that has just restarted leaves everyone out once. That is no reason to withdraw the routes through it.
    link.omitted = report ? 0 : Math.min(OMITTED_HELLOS, link.omitted + (hello.complete ? OMITTED_HELLOS / 2 : 1));
    if (report === undefined && link.omitted < OMITTED_HELLOS) return;
    link.deliveryOut = report?.delivery ?? null;
    if (!report?.delivery) {
      if (link.state === "up") this.setState(link, "one-way");
      return;
    }
    if (hello.timed) this.measureTravel(link, report, frameBytes);
    const fresh = this.sent.framesSince(report.counter) < FRESH_FRAMES;
    if (link.state !== "up" && (fresh || link.failures === 0)) this.acknowledged(link);
    else if (fresh && isSuspect(link)) this.acknowledged(link);
  }

  /** The round trip, less the time that the neighbour held it and both modems' latency. It needs no common clock. */
  private measureTravel(link: Neighbour, report: LinkReport, frameBytes: number): void {
    const { nowMs, profile } = this.context;
    const echoed = this.sent.get(report.counter);
    if (echoed?.arrivesMs == null) return;
    const periodMs = HOLD_UNIT_MS * HOLD_MODULUS;
    const rawMs = nowMs - profile.latencyMs([frameBytes]) - echoed.arrivesMs - report.hold * HOLD_UNIT_MS;
    if (rawMs < -ROUND_TRIP_SLACK_MS) return;
    const roundTripMs = ((rawMs + ROUND_TRIP_SLACK_MS) % periodMs) - ROUND_TRIP_SLACK_MS;
    const before = travelOf(link);
    addTravelSample(link, Math.max(0, Math.round(roundTripMs / 2)));
    if (before === null) this.announce(link);
    else this.listener.changed();
  }

  private setState(link: Neighbour, state: Neighbour["state"]): void {
    link.state = state;
    link.promptGapMs = 0;
    if (state === "down") link.deliveryOut = null;
    if (state === "up") {
      link.owed = true;
      this.listener.cameUp();
    }
    this.announce(link);
  }

  private announce(link: Neighbour): void {
    this.context.emit({ type: "link", neighbour: neighbourStatus(link, this.context.nowMs) });
    this.listener.changed();
  }
}
