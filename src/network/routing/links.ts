import type { DecodedFrame } from "../frame/decode.js";
import {
  framesBetween,
  type HelloRecord,
  HOLD_UNIT_MS,
  isPieceRecord,
  type LinkReport,
  LONGEST_HOLD,
} from "../frame/records.js";
import { DELIVERY, INTERVAL_MS } from "../frame/scales.js";
import type { SentFrames } from "../link/sent-frames.js";
import { type Clock, type Events, type FrameSizes, type Memory, NEVER, type Settings } from "../services.js";
import {
  addTravelSample,
  countFrame,
  countTries,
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
const STRANGER_FRAMES = 8;
/** So is a neighbour whose counter has jumped further than this. */
const BELIEVED_JUMP = 64;
/** Smaller changes wait for the next hello: collisions cause them too, and then more routing is the last thing needed. */
const URGENT_DRIFT = 4;
/** A neighbour reports on its links in turn. After this many hellos without this node, it does not hear it. */
const OMITTED_HELLOS = 48;
const UNHEARD_SESSIONS = 5;
const ROUND_TRIP_SLACK_MS = 400;
/** No link is taken to be longer than this many times `rangeM`, or than this. */
const LONGEST_RANGES = 3;
const LONGEST_TRAVEL_MS = 8000;
/** A hello that is not `timed` may have waited behind this many frames. */
const UNTIMED_FRAMES = 40;

interface LinksState {
  neighbours: Map<number, Neighbour>;
  /** The counter of the one frame heard from each node that is not yet believed. */
  strangers: Map<number, number>;
  /** The answers missed, over all links, since any frame was heard. */
  missed: number;
}

export interface LinkListener {
  /** Routes may be different now. */
  changed(): void;
  /** A neighbour is new, or has restarted, and needs the whole table. */
  cameUp(): void;
  /** A node whose link is not up gave no answer. A static route sends to such a one. */
  unheard(id: number): void;
}

/** The neighbour table: which links work, how well, and how long sound takes over them. */
export class Links {
  private readonly state: LinksState;

  constructor(
    private readonly context: Clock & Memory & Events & Settings & FrameSizes,
    private readonly sent: SentFrames,
    private readonly listener: LinkListener,
  ) {
    this.state = context.remember("links", () => ({ neighbours: new Map(), strangers: new Map(), missed: 0 }));
  }

  /** Several sessions in a row have had no answer, and nothing at all has been heard meanwhile. */
  hearsNothing(): boolean {
    return this.state.missed >= UNHEARD_SESSIONS && this.up().length > 0;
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
    const { nowMs, keyed } = this.context;
    const hello = frame.records.find((record) => record.type === "hello");
    if (hello === undefined && !keyed && !this.isPlausible(frame, address)) return null;
    const link = this.get(frame.sender) ?? newNeighbour(frame.sender, UNKNOWN_INTERVAL_MS);
    this.state.neighbours.set(link.id, link);
    this.state.strangers.delete(link.id);
    this.state.missed = 0;
    link.address = address;
    const returned = link.state === "down";
    if (returned) Object.assign(link, { heard: 0, expected: 0, travelSamples: [], unbroken: false });
    countFrame(link, frame.counter, returned || (hello?.lonely === true && link.state === "up"));
    countTries(link, 0, 0, nowMs);
    link.heardMs = nowMs;
    if (returned) this.setState(link, "one-way");
    if (hello) this.readHello(link, hello, frame.bytes);
    // A node sends messages only over a link that works both ways, so it hears this one, whatever hellos were lost.
    const relies = frame.records.some((record) => isPieceRecord(record) && record.via === this.context.id);
    if (relies && link.state === "one-way" && link.failures === 0) this.acknowledged(link, 0);
    if (this.drift(link) >= URGENT_DRIFT) link.owed = true;
    // A frame with acks is settled when they have been counted.
    if (link.failures === 0 && !frame.records.some(({ type }) => type === "ack") && settleTries(link))
      this.announce(link);
    return link;
  }

  /** A frame of messages is going to it. */
  tried(id: number): void {
    const link = this.get(id);
    if (link) countTries(link, 1, 0, this.context.nowMs);
  }

  /** It has shown that it hears this node, so the link works both ways. It acknowledged this many `tried` frames. */
  acknowledged(link: Neighbour, frames: number): void {
    const wasSuspect = isSuspect(link);
    Object.assign(link, { failures: 0, omitted: 0 });
    countTries(link, 0, frames, this.context.nowMs);
    if (frames > 0 && link.inboxFullMs <= this.context.nowMs) link.inboxFullMs = 0;
    if (frames > 0 && link.queueFullMs <= this.context.nowMs) link.queueFullMs = 0;
    const moved = settleTries(link);
    if (link.state !== "up") this.setState(link, "up");
    else if (wasSuspect || moved) this.announce(link);
  }

  unanswered(id: number): void {
    const link = this.get(id);
    if (link?.state !== "up") {
      this.listener.unheard(id);
      return;
    }
    const wasSuspect = isSuspect(link);
    link.failures++;
    if (!wasSuspect) link.failedMs = this.context.nowMs;
    // A node that hears nobody gives up all its links in about the time that it takes to give up one.
    const failures = Math.max(link.failures, ++this.state.missed);
    if (failures >= 3 * patience(link)) this.setState(link, link.heardMs > link.failedMs ? "one-way" : "down");
    else if (wasSuspect !== isSuspect(link)) {
      // Only proof clears the suspicion, so it is asked for a report.
      link.owed = true;
      this.announce(link);
    } else if (wasSuspect) this.listener.changed();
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
      const hold = Math.min(LONGEST_HOLD, Math.round((nowMs - link.heardMs) / HOLD_UNIT_MS));
      const confirmed = link.state === "up" && !isSuspect(link);
      return { id: link.id, delivery: link.reported, confirmed, counter: link.counter, hold };
    });
  }

  /** How many steps the last report to a neighbour is out by. */
  private drift(link: Neighbour): number {
    return Math.abs(this.deliveryCode(link) - link.reported);
  }

  private deliveryCode(link: Neighbour): number {
    return link.state === "down" ? 0 : Math.max(1, DELIVERY.code(deliveryIn(link)));
  }

  /** Without a key or a hello, a frame is believed only if it carries on from the sender's last. */
  private isPlausible({ sender, counter, records }: DecodedFrame, address: number | null): boolean {
    const { strangers } = this.state;
    const link = this.get(sender);
    if (link !== undefined && address !== null && (link.address ?? address) !== address) return false;
    if (link !== undefined && framesBetween(link.counter + 1, counter) < BELIEVED_JUMP) return true;
    // Almost any bytes pass for a bulk record.
    if (records[0].type === "bulk") return false;
    const step = framesBetween(strangers.get(sender) ?? counter, counter);
    strangers.set(sender, counter);
    return step > 0 && step <= STRANGER_FRAMES;
  }

  private readHello(link: Neighbour, hello: HelloRecord, frameBytes: number): void {
    Object.assign(link, { intervalMs: INTERVAL_MS.value(hello.interval), topics: hello.topics, unbroken: true });
    const report = hello.reports.find(({ id }) => id === this.context.id);
    if (hello.lonely || report?.confirmed === false) link.owed = true;
    if (hello.lonely && link.state === "up") this.listener.cameUp();
    // A node that has just restarted leaves everyone out once. That is no reason to withdraw the routes through it.
    link.omitted = report ? 0 : Math.min(OMITTED_HELLOS, link.omitted + (hello.complete ? OMITTED_HELLOS / 2 : 1));
    if (report === undefined && link.omitted < OMITTED_HELLOS) return;
    link.deliveryOut = report?.delivery ?? null;
    if (report?.delivery) this.readReport(link, report, hello.timed, frameBytes);
    else if (link.state === "up") this.setState(link, "one-way");
  }

  /**
   * The round trip is the time since the reported frame left, less the time that the neighbour held it and both modems'
   * latency. It needs no common clock. One that makes no sense shows that the report is of an older frame.
   */
  private readReport(link: Neighbour, report: LinkReport, timed: boolean, frameBytes: number): void {
    const { nowMs, profile, rangeMs } = this.context;
    const echoed = this.sent.get(report.counter);
    if (echoed === undefined || report.hold === LONGEST_HOLD) return;
    const roundTripMs = nowMs - profile.latencyMs([frameBytes]) - echoed.arrivesMs - report.hold * HOLD_UNIT_MS;
    const exact = timed && echoed.timed;
    const slackMs = exact ? ROUND_TRIP_SLACK_MS : profile.busyMs([profile.frameBytes]) * UNTIMED_FRAMES;
    const longestMs = 2 * Math.max(LONGEST_TRAVEL_MS, LONGEST_RANGES * rangeMs);
    if (roundTripMs < -slackMs || roundTripMs > longestMs + slackMs) return;
    if (exact) {
      const before = travelOf(link);
      addTravelSample(link, Math.max(0, Math.round(roundTripMs / 2)));
      if (before === null) this.announce(link);
      else this.listener.changed();
    }
    const proof = link.failures === 0 || echoed.arrivesMs > link.failedMs;
    if (proof && (link.state !== "up" || isSuspect(link))) this.acknowledged(link, 0);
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
