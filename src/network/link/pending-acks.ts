import { MIN_ECHO_BYTES } from "../frame/echo.js";
import { ACK_BYTES, ACK_EARLIER_FRAMES, type FrameRecord, framesBetween, recordBytes } from "../frame/records.js";
import type { Clock, FrameSizes, Memory, Settings } from "../services.js";
import { ackDigest, ackedCounters } from "./sent-frames.js";

/** An ack is dropped when its frame is this far behind the sender's counter, well before the counter comes round. */
const STALE_FRAMES = 12;
/** An ack goes once, and once more if a frame has room: three bytes are cheaper than a frame sent again. */
const ACK_COPIES = 2;

interface Owed {
  counter: number;
  tag: number;
  atMs: number;
  copies: number;
}

interface PendingAcksState {
  /** By neighbour, oldest first. */
  acks: Map<number, Owed[]>;
  full: { inbox: boolean; queue: boolean } | null;
  echo: Extract<FrameRecord, { type: "echo" }> | null;
}

/** What this node owes to those that it has heard: acks, word that it is full, and echoes. */
export class PendingAcks {
  private readonly state: PendingAcksState;

  constructor(
    private readonly context: Clock & Memory & Settings & FrameSizes,
    /** After this, the sender has stopped waiting. */
    private readonly patienceMs: () => number,
  ) {
    this.state = context.remember("replies", () => ({ acks: new Map(), full: null, echo: null }));
  }

  /** Something has not been said even once. */
  get pending(): boolean {
    const { acks, full, echo } = this.state;
    return full !== null || echo !== null || [...acks.keys()].some((to) => this.owed(to).some(({ copies }) => !copies));
  }

  /** Every frame from a neighbour passes here; `acknowledge` if it held pieces for this node that are now on disk. */
  heard(from: number, counter: number, tag: number, acknowledge: boolean): void {
    const owed = this.owed(from).filter((frame) => {
      const distance = framesBetween(frame.counter, counter);
      return distance > 0 && distance < STALE_FRAMES;
    });
    if (acknowledge) owed.push({ counter, tag, atMs: this.context.nowMs, copies: 0 });
    if (owed.length > 0) this.state.acks.set(from, owed);
    else this.state.acks.delete(from);
  }

  refused(what: "inbox" | "queue"): void {
    this.state.full = { inbox: false, queue: false, ...this.state.full, [what]: true };
  }

  echo(to: number, serial: number, filler: number): void {
    if (MIN_ECHO_BYTES + filler <= this.context.profile.frameBytes) {
      this.state.echo = { type: "echo", to, reply: true, serial, filler };
    }
  }

  /** An echo goes in a frame by itself. */
  takeEcho(): FrameRecord | null {
    const { echo } = this.state;
    this.state.echo = null;
    return echo;
  }

  /** The records not yet sent that fit; with `repeats`, second copies too. */
  take(roomBytes: number, repeats: boolean): FrameRecord[] {
    const records: FrameRecord[] = [];
    let left = roomBytes;
    if (this.state.full !== null && left > 0) {
      records.push({ type: "full", ...this.state.full });
      this.state.full = null;
      left -= recordBytes(records[0], this.context.id);
    }
    for (const to of this.state.acks.keys()) {
      let owed = this.owed(to);
      for (; left >= ACK_BYTES; left -= ACK_BYTES) {
        const latest = owed.findLast(({ copies }) => copies < (repeats ? ACK_COPIES : 1));
        if (latest === undefined) break;
        const named = owed.filter(({ counter }) => framesBetween(counter, latest.counter) <= ACK_EARLIER_FRAMES);
        const earlier =
          named.reduce((bits, { counter }) => bits | (1 << framesBetween(counter, latest.counter)), 0) >> 1;
        records.push({
          type: "ack",
          to,
          counter: latest.counter,
          earlier,
          digest: ackDigest(named.map(({ tag }) => tag)),
        });
        for (const frame of named) frame.copies++;
        owed = owed.filter((frame) => !named.includes(frame));
      }
    }
    return records;
  }

  /** These records did not go out after all. */
  takeBack(records: FrameRecord[]): void {
    for (const record of records) {
      if (record.type === "echo") this.state.echo ??= record;
      if (record.type === "full") this.state.full ??= { inbox: record.inbox, queue: record.queue };
      if (record.type !== "ack") continue;
      const counters = ackedCounters(record);
      for (const frame of this.owed(record.to))
        if (counters.includes(frame.counter) && frame.copies > 0) frame.copies--;
    }
  }

  private owed(to: number): Owed[] {
    const sinceMs = this.context.nowMs - this.patienceMs();
    return (this.state.acks.get(to) ?? []).filter(({ atMs }) => atMs >= sinceMs);
  }
}
