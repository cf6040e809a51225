import type { Context } from "./context.js";
import { EVERYONE } from "./frame/records.js";
import type { MessageStatus } from "./message.js";
import { destinationOf } from "./messages/piece.js";
import { isParked } from "./messages/piece-state.js";
import type { OwnMessage } from "./messages/sent-status.js";
import type { WaitReasons } from "./messages/wait-reasons.js";
import { neighbourStatus } from "./routing/neighbour.js";
import type { NodeStatus } from "./status.js";
import type { Parts } from "./wiring.js";

/** Answers questions about a node. It changes nothing, so asking cannot disturb a replay. */
export class Report {
  constructor(
    private readonly context: Pick<Context, "nowMs" | "config" | "keyed" | "counters" | "warnings">,
    private readonly parts: Parts,
    private readonly waitReasons: WaitReasons,
  ) {}

  status(nowMs: number, uptimeMs: number): NodeStatus {
    const { config, counters, warnings, keyed } = this.context;
    const { port, queue, inbox, router } = this.parts;
    const unrouted = new Set<string>();
    let bytes = 0;
    for (const piece of queue.all()) {
      if (isParked(piece)) continue;
      bytes += piece.data.length;
      if (this.waitReasons.isUnrouted(piece.to)) unrouted.add(piece.id);
    }
    const capacity = config.queue.maxMessages;
    return {
      id: config.id,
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
      routes: router.routes(),
      fleet: router.routes().map(({ to, path }) => {
        const heardMs = router.links.get(to)?.heardMs;
        return { id: to, lastHeardS: heardMs === undefined ? null : (nowMs - heardMs) / 1000, hops: path.length - 1 };
      }),
      transfers: [],
      broadcasts: [],
      sharing: { mode: config.access === "tdma" ? "fixed-slots" : "contention", leader: null, activeSenders: 0 },
      ordering: { sessionsWithChoice: 0, sessionsChanged: 0, savedS: 0 },
      counters: { ...counters },
      warnings: [...warnings].map(([code, { text, atMs }]) => ({ code, text, agoS: (nowMs - atMs) / 1000 })),
    };
  }

  message(message: OwnMessage, nowMs: number): MessageStatus {
    const { key: id, to, bytes, topic, priority, state } = message;
    const reason = state === "queued" ? this.waitingFor(id, to) : message.reason;
    return {
      id,
      to: destinationOf(to),
      bytes,
      topic,
      priority,
      state,
      reason,
      ageS: (nowMs - message.createdMs) / 1000,
      recipients: null,
      receipt: message.receiptByMs !== null,
      confirmedBy: state === "delivered" ? [to] : [],
      notConfirmedBy: state === "delivered" || to === EVERYONE ? [] : [to],
      progress: state === "queued" ? 0 : 1,
      recall: null,
    };
  }

  /** Why a message is still in the queue. */
  waitingFor(id: string, to: number): string {
    const hold = this.waitReasons.explain(to);
    if (hold !== null) return hold;
    const { queue, router } = this.parts;
    const via = router.route(to)?.[0].to ?? EVERYONE;
    const hop = via === EVERYONE ? "a neighbour" : `node ${via}`;
    const link = router.links.get(via);
    const fullMs = (via === to ? link?.inboxFullMs : link?.queueFullMs) ?? 0;
    if (fullMs > this.context.nowMs) return `${hop} has no room for it`;
    const pieces = queue.piecesOf(id);
    if (pieces.length > 1) return `${pieces.length} fragments are still to go to ${hop}`;
    const attempts = pieces[0]?.attempts ?? 0;
    return attempts === 0
      ? `it is waiting its turn to go to ${hop}`
      : `${hop} has not acknowledged it (tries: ${attempts})`;
  }
}
