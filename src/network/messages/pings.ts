import { MAX_NODE_ID, MAX_TTL_S } from "../config.js";
import { NO_ENVELOPE, unwrap, wrap } from "../frame/envelope.js";
import { decodeNotice, encodeNotice, type Notice } from "../frame/notice.js";
import { messageId } from "../frame/records.js";
import type { SendResult } from "../message.js";
import type { Clock, Events, Memory, Settings } from "../services.js";
import type { Notifier } from "./notifier.js";
import { type Dated, isNotice } from "./piece.js";
import { destinationFault } from "./request.js";

const PINGS_REMEMBERED = 64;
const HIGH = 1;

/** Pings over any number of hops. Each relay adds its id to the ping, and the answer brings that path back. */
export class Pings {
  /** When each unanswered ping was queued, and how long its answer may take. */
  private readonly open: Map<string, { sentMs: number; lifeMs: number }>;

  constructor(
    private readonly context: Clock & Memory & Events & Settings,
    private readonly notifier: Notifier,
  ) {
    this.open = context.remember("pings", () => new Map());
  }

  start(to: number, timeoutS: number): SendResult {
    const inRange = timeoutS > 0 && timeoutS <= MAX_TTL_S;
    const fault = inRange ? destinationFault(to, this.context.id) : `the time-out of ${timeoutS} s is out of range`;
    if (fault !== null) return { ok: false, code: "invalid", reason: fault };
    const lifeMs = Math.ceil(timeoutS * 1000);
    const ping = this.notifier.notify(to, { kind: "ping", node: to, numbers: [] }, { rank: HIGH, lifeMs });
    if (ping === null) return { ok: false, code: "queue-full", reason: "the queue is full; wait for it to drain" };
    this.open.set(ping.id, { sentMs: this.context.nowMs, lifeMs });
    if (this.open.size > PINGS_REMEMBERED) this.open.delete(this.open.keys().next().value as string);
    return { ok: true, id: ping.id, repeated: false };
  }

  /** A piece as this node relays it: a ping with this node on its path, and any other as it is. */
  relayed(piece: Dated): Dated {
    const notice = piece.offset === null && isNotice(piece) ? decodeNotice(unwrap(piece).payload) : null;
    if (notice?.kind !== "ping" || notice.numbers.length >= MAX_NODE_ID) return piece;
    const numbers = [...notice.numbers, this.context.id];
    return { ...piece, ...wrap({ ...NO_ENVELOPE, notice: true }, encodeNotice({ ...notice, numbers })) };
  }

  /** The last hop does not always carry a lifetime, so the answer gets one that suits the ping's own journey. */
  answer({ numbers: relays }: Notice, ping: Dated): void {
    const pong: Notice = { kind: "pong", node: this.context.id, numbers: [ping.sequence, ...relays] };
    this.notifier.notify(ping.source, pong, { rank: HIGH, lifeMs: 600_000 + 4 * ping.ageMs });
  }

  answered({ node, numbers: [sequence, ...relays] }: Notice): void {
    const { id: source, nowMs } = this.context;
    const id = messageId({ source, to: node, sequence });
    const ping = this.open.get(id);
    this.open.delete(id);
    if (ping === undefined || nowMs - ping.sentMs > ping.lifeMs) return;
    this.context.emit({
      type: "pong",
      id,
      from: node,
      roundTripS: (nowMs - ping.sentMs) / 1000,
      path: [source, ...relays, node],
    });
  }
}
