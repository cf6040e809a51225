import { PRIORITIES } from "./config.js";
import type { Context } from "./context.js";
import { unwrap } from "./frame/envelope.js";
import { destinationOf, EVERYONE } from "./frame/records.js";
import type { MessageStatus } from "./message.js";
import { envelopeOf, isNotice } from "./messages/piece.js";
import { isParked } from "./messages/piece-state.js";
import type { Queued } from "./messages/queue.js";
import { destinationsOf, type OwnMessage } from "./messages/sent-status.js";
import { transfersOf } from "./messages/transfers.js";
import type { WaitReasons } from "./messages/wait-reasons.js";
import { orderingOf } from "./planning/session.js";
import { neighbourStatus } from "./routing/neighbour.js";
import type { FleetMember, KeptBroadcast, NodeStatus, OrderingStatus } from "./status.js";
import type { Parts } from "./wiring.js";

const MOST_LISTED = 32;

/** Answers questions about a node. It changes nothing, so asking cannot disturb a replay. */
export class Report {
  private readonly ordering: OrderingStatus;

  constructor(
    private readonly context: Pick<Context, "id" | "nowMs" | "config" | "keyed" | "counters" | "warnings" | "remember">,
    private readonly parts: Parts,
    private readonly waitReasons: WaitReasons,
  ) {
    this.ordering = orderingOf(context);
  }

  status(nowMs: number, uptimeMs: number): NodeStatus {
    const { id, config, counters, warnings, keyed } = this.context;
    const { access, port, queue, inbox, router } = this.parts;
    const unrouted = new Set<string>();
    const fragmented = new Set<string>();
    const broadcasts = new Map<string, Queued>();
    let bytes = 0;
    for (const piece of queue.all()) {
      if (piece.to === EVERYONE && piece.reliable && !broadcasts.has(piece.id)) broadcasts.set(piece.id, piece);
      if (isParked(piece)) continue;
      bytes += piece.data.length;
      if (piece.offset !== null) fragmented.add(piece.id);
      if (this.waitReasons.isUnrouted(piece.to)) unrouted.add(piece.id);
    }
    const capacity = config.queue.maxMessages;
    return {
      id,
      uptimeS: uptimeMs / 1000,
      modem: { name: config.modem, ...port.status() },
      order: config.order,
      access: config.access,
      listenOnly: config.listenOnly,
      dutyCycle: config.dutyCycle,
      keyed,
      queue: { length: queue.length, fragments: queue.size, capacity, bytes, withoutRoute: unrouted.size },
      inbox: { length: inbox.length, bytes: inbox.bytes },
      neighbours: router.links
        .all()
        .map((link) => neighbourStatus(link, nowMs))
        .sort((a, b) => a.id - b.id),
      routes: router.routes(nowMs),
      fleet: this.fleet(nowMs),
      transfers: transfersOf(this.parts, [...fragmented].slice(0, MOST_LISTED), id, nowMs).slice(0, MOST_LISTED),
      broadcasts: this.keptBroadcasts([...broadcasts.values()], nowMs),
      sharing: access.sharing(nowMs),
      ordering: { ...this.ordering, savedS: Math.round(this.ordering.savedS * 10) / 10 },
      counters: { ...counters },
      warnings: [...warnings].map(([code, { text, atMs }]) => ({ code, text, agoS: (nowMs - atMs) / 1000 })),
    };
  }

  message(message: OwnMessage, nowMs: number): MessageStatus {
    const { ages, departures, router } = this.parts;
    const { key: id, to, bytes, topic, priority, state, recipients, confirmedBy, receiptByMs } = message;
    const known = destinationsOf(message) ?? [...new Set([...message.fleet, ...router.fleet()])].sort((a, b) => a - b);
    const notConfirmedBy = known.filter((node) => !confirmedBy.includes(node));
    const answered = message.answered?.includes(EVERYONE) ? known : message.answered;
    const receiptsMissing = state !== "delivered" && (notConfirmedBy.length > 0 || confirmedBy.length === 0);
    const unanswered = known.filter((node) => !answered?.includes(node));
    const stopped = answered?.filter((node) => !confirmedBy.includes(node)) ?? null;
    return {
      id,
      to: destinationOf(to),
      bytes,
      topic,
      priority,
      state,
      reason: state === "queued" ? this.waitingFor(id, to) : message.reason,
      ageS: (nowMs - message.createdMs + ages.offSinceMs(message.createdMs)) / 1000,
      recipients: recipients && [...recipients],
      receipt: receiptByMs !== null,
      receiptsOverdue: receiptByMs !== null && nowMs >= receiptByMs && receiptsMissing,
      confirmedBy: [...confirmedBy],
      notConfirmedBy,
      progress: Math.floor(departures.progress(id) * 1000) / 1000,
      recall: stopped && { hadIt: [...confirmedBy], stopped, unanswered },
    };
  }

  /** Why a message is still in the queue. `brief` leaves out that it may have arrived. */
  waitingFor(id: string, to: number, brief = false): string {
    const hold = this.waitReasons.explain(to);
    const { broadcast, queue, router } = this.parts;
    const pieces = queue.piecesOf(id).filter((piece) => !isParked(piece));
    const blind = this.waitReasons.isUnrouted(to) && pieces.some(({ attempts }) => attempts > 0);
    if (hold !== null) return blind && !brief ? `${hold}; it has been transmitted, and may have been heard` : hold;
    const lacking = to === EVERYONE && pieces.length > 0 ? broadcast.lacking(pieces[0]) : [];
    const via = router.nextHop(to) ?? lacking[0] ?? EVERYONE;
    const hop = via === EVERYONE ? "a neighbour" : `node ${via}`;
    const link = router.links.get(via);
    const fullMs = (via === to ? link?.inboxFullMs : link?.queueFullMs) ?? 0;
    if (fullMs > this.context.nowMs) return `${hop} has no room for it`;
    if (pieces.length > 1) return `${pieces.length} fragments are still to go to ${hop}`;
    const attempts = pieces[0]?.attempts ?? 0;
    return attempts === 0
      ? `it is waiting its turn to go to ${hop}`
      : `${hop} has not acknowledged it (tries: ${attempts})`;
  }

  private fleet(nowMs: number): FleetMember[] {
    const { router } = this.parts;
    return router.lastHeard
      .ids()
      .sort((a, b) => a - b)
      .map((id) => {
        const atMs = router.lastHeard.atMs(id);
        return { id, lastHeardS: atMs === null ? null : (nowMs - atMs) / 1000, hops: router.route(id)?.length ?? null };
      });
  }

  /** With too many to list, the most urgent are kept. */
  private keptBroadcasts(pieces: Queued[], nowMs: number): KeptBroadcast[] {
    const { ages, queue } = this.parts;
    const listed = pieces.filter((piece) => !isNotice(piece)).sort((a, b) => a.rank - b.rank || b.serial - a.serial);
    return listed
      .slice(0, MOST_LISTED)
      .sort((a, b) => a.serial - b.serial)
      .map((piece) => {
        const parts = queue.piecesOf(piece.id);
        const first = parts.find(({ offset }) => !offset);
        const envelopeBytes = first ? first.data.length - unwrap(first).payload.length : 0;
        return {
          id: piece.id,
          from: piece.source,
          topic: first ? (envelopeOf(first).topic as string | null) : null,
          priority: PRIORITIES[piece.rank],
          bytes: Math.max(...parts.map(({ offset, data }) => (offset ?? 0) + data.length)) - envelopeBytes,
          ageS: ages.ageMs(piece, nowMs) / 1000,
          expiresInS: Math.max(0, queue.endMs(piece) - nowMs) / 1000,
        };
      });
  }
}
