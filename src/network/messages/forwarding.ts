import { EVERYONE } from "../frame/records.js";
import type { Clock, Events, FrameSizes, Memory, Settings } from "../services.js";
import type { Broadcast } from "./broadcast.js";
import type { Departures, Passed } from "./departures.js";
import { cutSmall, type Dated, isNotice, type Piece, pieceKey } from "./piece.js";
import { NEW, wasAired } from "./piece-state.js";
import type { Queue, Queued } from "./queue.js";
import type { SentStatus } from "./sent-status.js";
import type { TransferMeter } from "./transfer-meter.js";

/** A piece that comes back waits this long for each lap, so that routes settle and a loop cannot fill the channel. */
const LAP_WAIT_MS = 4000;
/** This long after a piece has left, a repeat is passed on again, which is safe. */
const REPEAT_MEMORY_MS = 1_200_000;
/** A neighbour is trusted to remember a piece's lap for this long after it handed the piece over. It does for longer. */
const LAP_TRUST_MS = 3_600_000;

export const NOTICE_RESERVE = 256;

export interface ForwardingParts {
  broadcast: Broadcast;
  departures: Departures;
  meter: TransferMeter;
  queue: Queue;
  sentStatus: SentStatus;
}

interface ForwardingState {
  /** Since when each neighbour's laps can be trusted. A node that was wiped, or waited for this one, forgets them. */
  startedMs: number;
  wipedMs: Map<number, number>;
}

/**
 * Takes pieces over and lets them go, so that some node always holds each one.
 *
 * A relay drops a repeat only if it comes from the same neighbour on the same lap, and a node raises the lap whenever
 * it is handed a piece that it has held before. So a node that acks a piece took it later than the sender did, and a
 * piece that circles while routes change is not mistaken for its own echo and lost.
 */
export class Forwarding {
  private readonly state: ForwardingState;

  constructor(
    private readonly context: Clock & Memory & Events & Settings & FrameSizes,
    private readonly parts: ForwardingParts,
  ) {
    this.state = context.remember("forwarding", () => ({ startedMs: context.nowMs, wipedMs: new Map() }));
  }

  /** Relayed pieces have a reserve beyond the limit, so that a node full of its own still relays. Notices have `more`. */
  hasRoom(more = 0): boolean {
    const { maxMessages } = this.context.config.queue;
    return this.parts.queue.size < maxMessages + Math.ceil(maxMessages / 16) + more;
  }

  /** `owed`: a broadcast for which this node's inbox has no room yet. False if the queue has no room. */
  take(piece: Dated, from: number, owed: boolean): boolean {
    const { queue, broadcast, departures } = this.parts;
    const { nowMs, counters } = this.context;
    const key = pieceKey(piece);
    const [held, passed] = [queue.get(key), departures.get(key)];
    if (held ? this.repeatsHeld(piece, from, held) : passed && !owed && this.repeatsPassed(piece, from, passed)) {
      counters.duplicatesDropped++;
      if (held && piece.to === EVERYONE) broadcast.cover(held, from);
      return true;
    }
    if (held) queue.drop(held);
    else if (!this.hasRoom(isNotice(piece) ? NOTICE_RESERVE / 2 : 0)) return false;
    const lap = this.lapOf(piece, held ?? passed);
    const row = { ...queue.newRow({ ...(held ?? piece), lap }, from, piece.lap), owed };
    const untilMs = nowMs + this.lapWaitMs(lap);
    const queued = queue.addUnsaved(row, lap === piece.lap ? NEW : { kind: "delayed", untilMs });
    if (piece.to === EVERYONE) broadcast.cover(queued, from);
    counters.messagesRelayed++;
    return true;
  }

  /** `node` acknowledged the piece, to this node or to another. */
  handOver(piece: Queued, node: number): void {
    const { broadcast, departures, meter, sentStatus } = this.parts;
    if (piece.offset !== null && !piece.covered?.length) meter.moved("out", piece.id, piece.data.length);
    if (piece.to === EVERYONE) {
      broadcast.cover(piece, node, true);
      return;
    }
    departures.release(piece, "acknowledged", node);
    if (node !== piece.to) departures.finish(piece, "forwarded", `node ${node} took it over`);
    else if (piece.offset === null) sentStatus.confirm(piece.id, node, `node ${node} acknowledged it`);
    // Fragments acknowledged earlier may have been lost with a wiped disk, so only the destination can say more.
    else departures.finish(piece, "forwarded", `node ${node} took its last fragment`);
  }

  /** The modem has sent a best-effort piece. */
  sentOnce(piece: Queued, via: number): void {
    this.parts.departures.release(piece, "sent", via);
    this.parts.departures.finish(piece, "sent", "it was transmitted once, as best effort");
  }

  /** Replaces a piece that does not fit a frame on its next hop by fragments that do. */
  cut(piece: Queued): void {
    const { queue, departures } = this.parts;
    departures.release(piece, "cut", null);
    for (const part of cutSmall(piece, this.context)) {
      const key = pieceKey(part);
      if (queue.get(key) === undefined) queue.addPart(piece, { ...part, lap: this.lapOf(part, departures.get(key)) });
    }
  }

  /** `node` has started afresh. */
  wiped(node: number): void {
    this.state.wipedMs.set(node, this.context.nowMs);
  }

  /** One that has not been on the air cannot have come round, whatever its giver has forgotten. */
  private repeatsHeld(piece: Piece, from: number, held: Queued): boolean {
    if (piece.to === EVERYONE) return true;
    return (
      held.from === from && held.fromLap === piece.lap && (!wasAired(held) || this.remembers(from, held.arrivedMs))
    );
  }

  private repeatsPassed(piece: Piece, from: number, passed: Passed): boolean {
    if (passed.atMs < this.context.nowMs - REPEAT_MEMORY_MS) return false;
    if (piece.to === EVERYONE) return this.remembers(from, passed.atMs);
    return passed.from === from && passed.fromLap === piece.lap && this.remembers(from, passed.arrivedMs);
  }

  /** Whether a neighbour still knows what it handed over at this time, and so would have raised its lap. */
  private remembers(neighbour: number, atMs: number): boolean {
    const { startedMs, wipedMs } = this.state;
    return atMs >= Math.max(startedMs, wipedMs.get(neighbour) ?? 0, this.context.nowMs - LAP_TRUST_MS);
  }

  private lapOf(piece: Piece, earlier: Queued | Passed | undefined): number {
    return earlier && piece.to !== EVERYONE ? (Math.max(earlier.lap, piece.lap) % 255) + 1 : piece.lap;
  }

  /** The first lap is most often a copy that came by another way, and no loop. */
  private lapWaitMs(lap: number): number {
    return (lap - 1) * LAP_WAIT_MS;
  }
}
