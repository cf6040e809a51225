import type { Carried, NodeEvent } from "../../network/events.js";
import type { Moment } from "./moments.js";
import { endOf, frameKey, type Run, startOf } from "./runs.js";

/** One frame in the water, from its sender's log, its hearers', or both. */
export interface Frame {
  from: number;
  /** When it went to the modem. If its sender's log is absent, when it was first heard. */
  atMs: number;
  /** Null if its sender's log is absent. It takes `airtimeMs` of its packet's `packetMs`, from `leadMs` on. */
  sent: { airtimeMs: number; leadMs: number; packetMs: number; latencyMs: number; refusal: string | null } | null;
  bytes: number;
  messages: Carried[];
  acks: number;
  heard: { node: number; atMs: number }[];
}

/** Why a node did not hear a frame. With `unlogged` it may have: there is no telling. */
export type Miss =
  | { cause: "unlogged" | "stopped" | "modem-down" | "transmitting" | "faded" }
  | { cause: "collision"; other: number }
  | { cause: "refused"; reason: string };

/** After its latency, a frame has reached everyone within 30 km. */
const SETTLE_MS = 20_000;
/** A node that was heard this recently is taken to be near enough to interfere. */
const IN_RANGE_FOR_MS = 3_600_000;

export function travelMsOf(frame: Frame, heardAtMs: number): number {
  return Math.max(0, heardAtMs - frame.atMs - (frame.sent?.latencyMs ?? 0));
}

/** The modem declined it, and nobody heard otherwise. */
export function wasRefused(frame: Frame): boolean {
  return frame.sent !== null && frame.sent.refusal !== null && frame.heard.length === 0;
}

export function pairKey(from: number, to: number): number {
  return from * 64 + to;
}

/** Joins each transmission to its receptions, holding only the frames that may still be in the water. */
export class Air {
  private readonly open: Map<string, Frame> = new Map();
  /** Open frames, and those just before them that they may have overlapped. */
  private recent: Frame[] = [];
  private readonly lastHeard: Map<number, { atMs: number; travelMs: number }> = new Map();
  private readonly lastPacket: Map<number, Frame[]> = new Map();
  private readonly runsOf: Map<number, Run[]> = new Map();
  private readonly outages: Map<number, { fromMs: number; untilMs: number }> = new Map();

  /** `settled` is given each frame in order of sending, and may call `miss` on it. */
  constructor(
    runs: readonly Run[],
    private readonly settled: (frame: Frame) => void,
  ) {
    for (const run of runs) this.runsOf.set(run.node, [...(this.runsOf.get(run.node) ?? []), run]);
  }

  take({ atMs, run, step }: Moment): void {
    this.settle(atMs);
    if (step.input.type === "port-closed") this.modemDown(run.node, atMs);
    let packet: Frame[] = [];
    for (const output of step.outputs) {
      if (output.type === "transmitted") packet = this.transmitted(run.node, atMs, output, packet);
      else if (output.type === "modem-refused") this.refused(run.node, output.reason);
      else if (output.type === "received") this.received(run.node, atMs, output);
      else if (output.type === "modem-down") this.modemDown(run.node, atMs);
      else if (output.type === "modem-ready") this.modemReady(run.node, atMs);
    }
  }

  finish(): void {
    this.settle(Number.POSITIVE_INFINITY);
  }

  /** When a frame would have been reported at `node`. */
  arrivalMs(frame: Frame, node: number): number {
    return this.reachesMs(frame, node) + (frame.sent?.latencyMs ?? 0);
  }

  /** Null if `node` heard the frame. */
  miss(frame: Frame, node: number): Miss | null {
    if (frame.heard.some((hearer) => hearer.node === node)) return null;
    if (wasRefused(frame)) return { cause: "refused", reason: frame.sent?.refusal ?? "" };
    const atMs = this.arrivalMs(frame, node);
    const runs = this.runsOf.get(node) ?? [];
    if (!runs.some((run) => startOf(run) <= atMs && atMs <= endOf(run))) {
      const restarts = runs.find((run) => startOf(run) > atMs)?.started && runs.some((run) => endOf(run) < atMs);
      return { cause: restarts ? "stopped" : "unlogged" };
    }
    const outage = this.outages.get(node);
    if (outage !== undefined && outage.fromMs <= atMs && frame.atMs <= outage.untilMs) return { cause: "modem-down" };
    const overlapping = this.recent.filter((other) => other.from !== frame.from && this.overlap(frame, other, node));
    if (overlapping.some((other) => other.from === node)) return { cause: "transmitting" };
    return overlapping.length > 0 ? { cause: "collision", other: overlapping[0].from } : { cause: "faded" };
  }

  /** When the frame went to its modem, and the travel time to `node`. */
  private reachesMs(frame: Frame, node: number): number {
    return frame.atMs + (this.lastHeard.get(pairKey(frame.from, node))?.travelMs ?? 0);
  }

  private overlap(frame: Frame, other: Frame, node: number): boolean {
    if (frame.sent === null || other.sent === null || wasRefused(other)) return false;
    // A packet's latency is its sound and two serial lines, of which one comes before the sound.
    const startMs = this.reachesMs(frame, node) + (frame.sent.latencyMs - frame.sent.packetMs) / 2;
    const otherMs = this.reachesMs(other, node) + (other.sent.latencyMs - other.sent.packetMs) / 2;
    if (startMs >= otherMs + other.sent.packetMs || otherMs >= startMs + frame.sent.packetMs) return false;
    const link = this.lastHeard.get(pairKey(other.from, node));
    return other.from === node || (link !== undefined && other.atMs - link.atMs < IN_RANGE_FOR_MS);
  }

  private modemDown(node: number, atMs: number): void {
    const untilMs = Number.POSITIVE_INFINITY;
    if (this.outages.get(node)?.untilMs !== untilMs) this.outages.set(node, { fromMs: atMs, untilMs });
  }

  private modemReady(node: number, atMs: number): void {
    const outage = this.outages.get(node);
    if (outage !== undefined) outage.untilMs = Math.min(outage.untilMs, atMs);
  }

  private frameFor(from: number, atMs: number, event: NodeEvent & { type: "transmitted" | "received" }): Frame {
    const key = frameKey(from, event);
    const known = this.open.get(key);
    if (known !== undefined && (event.type === "received" || known.sent === null)) return known;
    if (known !== undefined) this.close(key, known);
    const { bytes, messages, acks } = event;
    const frame: Frame = { from, atMs, sent: null, bytes, messages, acks: acks.length, heard: [] };
    this.open.set(key, frame);
    this.recent.push(frame);
    return frame;
  }

  /** `earlier` are the frames before it in its packet. Returns the packet so far. */
  private transmitted(
    node: number,
    atMs: number,
    event: NodeEvent & { type: "transmitted" },
    earlier: Frame[],
  ): Frame[] {
    const { airtimeMs, latencyMs } = event;
    const leadMs = earlier[0]?.sent?.packetMs ?? 0;
    const frame = this.frameFor(node, atMs, event);
    frame.atMs = atMs;
    frame.messages = event.messages;
    frame.sent = { airtimeMs, leadMs, packetMs: 0, latencyMs, refusal: null };
    const packet = [...earlier, frame];
    for (const { sent } of packet) if (sent !== null) sent.packetMs = leadMs + airtimeMs;
    this.lastPacket.set(node, packet);
    return packet;
  }

  private refused(node: number, reason: string): void {
    for (const { sent } of this.lastPacket.get(node) ?? []) if (sent !== null) sent.refusal = reason;
  }

  private received(node: number, atMs: number, event: NodeEvent & { type: "received" }): void {
    const frame = this.frameFor(event.from, atMs, event);
    frame.heard.push({ node, atMs });
    if (frame.sent !== null) {
      // Both ways: a node that can be reached interferes, even if it is never understood.
      const link = { atMs, travelMs: travelMsOf(frame, atMs) };
      this.lastHeard.set(pairKey(event.from, node), link).set(pairKey(node, event.from), link);
    }
  }

  private settle(nowMs: number): void {
    for (const [key, frame] of this.open) {
      if (nowMs < frame.atMs + (frame.sent?.latencyMs ?? 0) + SETTLE_MS) return;
      this.close(key, frame);
      const stale = (old: Frame): boolean => old.atMs + (old.sent?.latencyMs ?? 0) + SETTLE_MS < frame.atMs;
      if (stale(this.recent[0])) this.recent = this.recent.filter((old) => !stale(old));
    }
  }

  private close(key: string, frame: Frame): void {
    this.open.delete(key);
    this.settled(frame);
  }
}
