import type { NodeConfig } from "./config.js";
import { Context, type Origin } from "./context.js";
import type { NodeInput } from "./events.js";
import { type InputResult, type NetworkNode, type NodeHost, type NodeSnapshot, SNAPSHOT_VERSION } from "./host.js";
import type { InboxMessage, MessageStatus } from "./message.js";
import { isParked } from "./messages/piece-state.js";
import { WaitReasons } from "./messages/wait-reasons.js";
import { Report } from "./report.js";
import { NEVER } from "./services.js";
import type { NodeStatus } from "./status.js";
import { upgradeRows } from "./storage/migrations.js";
import { fromPlain, toPlain } from "./storage/plain-data.js";
import { latestTimeMs, readRows } from "./storage/rows.js";
import type { StoreValue } from "./store.js";
import { type Parts, wireParts } from "./wiring.js";

/** While messages are held, running time is saved this often, so that a restart adds little to their lives. */
const CLOCK_SAVE_MS = 60_000;
/** Expiry walks the whole queue, so it runs at most this often. */
const SWEEP_MS = 1000;

interface NodeState {
  /** Running time less the host's time. */
  offsetMs: number;
  startedMs: number;
  wakeMs: number;
  sweptMs: number;
  /** Until the first input, a node may emit nothing. This holds what was wrong with the store at boot. */
  boot: { damage: string | null } | null;
}

class Node implements NetworkNode {
  private readonly context: Context;
  private readonly parts: Parts;
  private readonly waitReasons: WaitReasons;
  private readonly report: Report;
  private readonly state: NodeState;

  constructor(
    private readonly host: NodeHost,
    origin: Origin,
    atMs: number,
    { damage, upgraded }: { damage: string | null; upgraded: Map<string, StoreValue> },
  ) {
    const { nowMs } = origin;
    this.context = new Context(host, origin);
    this.context.batch.putAll(upgraded);
    this.parts = wireParts(this.context, host, origin.salvaged);
    this.waitReasons = new WaitReasons(this.context);
    this.report = new Report(this.context, this.parts, this.waitReasons);
    this.state = this.context.remember("node", () => ({
      offsetMs: nowMs - atMs,
      startedMs: nowMs,
      wakeMs: nowMs,
      sweptMs: -NEVER,
      boot: { damage },
    }));
  }

  handle<Input extends NodeInput>(atMs: number, input: Input): InputResult<Input> {
    const { context, state, host } = this;
    host.journal?.input(atMs, input);
    context.nowMs = this.runningMs(atMs);
    if (state.boot) this.boot(state.boot.damage);
    state.boot = null;
    this.parts.port.fireTimers();
    this.readModem();
    // On a busy host a message can come before an overdue timer, and its burst would put off the session once more.
    if (input.type === "send" && context.nowMs > state.wakeMs) this.advance();
    const result = this.apply(input);
    this.readModem();
    // Most serial input is only part of a line, and changes nothing.
    if (input.type !== "serial" || context.nowMs >= state.wakeMs) this.advance();
    if (host.journal?.wantsSnapshot()) this.snapshot();
    return result as InputResult<Input>;
  }

  wakeAtMs(): number {
    return Math.min(this.state.wakeMs, this.parts.port.wakeMs) - this.state.offsetMs;
  }

  status(atMs: number): NodeStatus {
    return this.report.status(this.runningMs(atMs), this.runningMs(atMs) - this.state.startedMs);
  }

  inbox(atMs?: number): Iterable<InboxMessage> {
    return this.parts.inbox.messages(atMs === undefined ? this.context.nowMs : this.runningMs(atMs));
  }

  message(atMs: number, id: string): MessageStatus | null {
    const message = this.parts.sentStatus.get(id);
    return message ? this.report.message(message, this.runningMs(atMs)) : null;
  }

  recentMessages(atMs: number, limit: number): MessageStatus[] {
    const newestFirst = this.parts.sentStatus.all().sort((a, b) => b.createdMs - a.createdMs || b.serial - a.serial);
    return newestFirst.slice(0, limit).map((message) => this.report.message(message, this.runningMs(atMs)));
  }

  snapshot(): void {
    const { context, parts } = this;
    if (!this.host.journal || parts.transmitter.busy || !parts.port.save()) return;
    this.host.journal.snapshot({
      version: SNAPSHOT_VERSION,
      atMs: context.nowMs - this.state.offsetMs,
      config: context.config,
      keyed: context.keyed,
      state: { nowMs: context.nowMs, memory: toPlain(context.memory) },
    });
  }

  private boot(damage: string | null): void {
    if (damage !== null) this.context.warn("store-damaged", damage);
    this.parts.newestOnly.catchUp();
    this.parts.departures.closeLost();
  }

  private runningMs(atMs: number): number {
    return Math.max(this.context.nowMs, atMs + this.state.offsetMs);
  }

  private apply(input: NodeInput): unknown {
    const { port, transmitter, outbox, inbox, duty, pings } = this.parts;
    switch (input.type) {
      case "port-opened":
        return port.opened();
      case "port-closed":
        port.closed(input.reason);
        return transmitter.packetEnded(false);
      case "serial":
        return port.receive(input.bytes);
      case "timer":
        return undefined;
      case "send":
        return outbox.send(input.request);
      case "ping":
        return pings.start(input.to, input.timeoutS);
      case "cancel":
        return this.cancel(input.id, input.recall === true);
      case "acknowledge":
        return inbox.acknowledge(input.serials);
      case "control":
        return duty.set(input);
      case "wall-clock":
        return this.setClock(input.unixMs, input.uptimeMs);
    }
  }

  private setClock(unixMs: number, uptimeMs?: number): void {
    this.parts.access.setCommonTime?.(unixMs);
    // Lifetimes that passed while the node was off end before anything is sent.
    if (this.parts.ages.setClock(unixMs, uptimeMs)) this.sweep();
  }

  private cancel(id: string, recall: boolean): MessageStatus | null {
    const { sentStatus, departures } = this.parts;
    if (recall) this.parts.recall.start(id);
    else if (sentStatus.get(id)?.state === "queued") departures.abandon(id, "cancelled", "the sender cancelled it");
    // Also while the store is failing: a full disk still has room for a deletion.
    const saved = this.context.batch.flush();
    const message = sentStatus.get(id);
    if (message === undefined) return null;
    const status = this.report.message(message, this.context.nowMs);
    const doubt = "; the store cannot be written, so a restart now would undo this";
    return saved || (status.state !== "cancelled" && !recall) ? status : { ...status, reason: status.reason + doubt };
  }

  /** Handles what the driver has reported, which makes the node due to act. */
  private readModem(): void {
    const { port, receiver, transmitter, access } = this.parts;
    if (port.hasEvents) this.state.wakeMs = this.context.nowMs;
    for (let event = port.next(); event !== null; event = port.next()) {
      if (event.type === "frame") {
        receiver.receive(event.bytes, event.from);
        if (event.signal) receiver.measured(event.signal);
      } else if (event.type === "signal") receiver.measured(event.signal);
      else if (event.type === "carrier") access.carrier?.(event.present);
      else transmitter.packetEnded(event.type === "sent");
    }
  }

  /** Does all that is due, saves it, starts a session if it can, and works out when to wake. */
  private advance(): void {
    const { context, state } = this;
    const { retransmission, router, broadcast, backlog, port, duty, pendingAcks, transmitter } = this.parts;
    retransmission.timeOut();
    if (router.update()) broadcast.review();
    if (context.nowMs >= this.sweepMs()) this.sweep();
    this.parts.arrivals.deliverOwed();
    this.save();
    const outlook = backlog.outlook();
    const hold = port.ready ? duty.hold() : "modem-down";
    this.waitReasons.update(this.parts.queue.length > 0 ? hold : null, outlook.held);
    const demand = {
      reply: pendingAcks.pending,
      dataMs: outlook.dueMs,
      burstEndsMs: this.parts.outbox.burstEndsMs,
      routingMs: router.helloTimer.dueMs([...outlook.held.values()].includes("no-route")),
      unaskedMs: pendingAcks.unaskedMs,
      awaiting: retransmission.waiting,
      backlogBytes: outlook.bytes,
      via: outlook.via,
      urgent: outlook.urgent,
    };
    const sessionMs = port.ready ? transmitter.poll(demand) : NEVER;
    this.save();
    const wakeMs = Math.min(
      sessionMs,
      retransmission.deadlineMs,
      router.links.timeOutMs(),
      this.sweepMs(),
      this.clockSaveMs(),
    );
    state.wakeMs = port.hasEvents ? context.nowMs : Math.max(context.nowMs + 1, Math.ceil(wakeMs));
  }

  private sweepMs(): number {
    const { queue, sentStatus, reassembly } = this.parts;
    const fragmentsMs = reassembly.empty ? NEVER : this.state.sweptMs + CLOCK_SAVE_MS;
    return Math.max(this.state.sweptMs + SWEEP_MS, Math.min(queue.expiryMs, sentStatus.receiptByMs, fragmentsMs));
  }

  private sweep(): void {
    const { queue, departures, duplicates, notices, sentStatus, reassembly } = this.parts;
    this.state.sweptMs = this.context.nowMs;
    for (const piece of queue.expired()) {
      if (queue.get(piece.key) !== piece) continue;
      if (!isParked(piece)) this.context.counters.messagesExpired++;
      departures.abandon(
        piece.id,
        "expired",
        `its lifetime ran out: ${this.report.waitingFor(piece.id, piece.to, true)}`,
      );
      notices.reportExpiry(piece);
    }
    for (const fragment of reassembly.expire((id) => duplicates.hasId(id))) notices.reportExpiry(fragment);
    sentStatus.giveUpReceipts();
  }

  private clockSaveMs(): number {
    const { batch } = this.context;
    return this.parts.queue.size + this.parts.inbox.length > 0 || batch.failing
      ? batch.committedMs + CLOCK_SAVE_MS
      : NEVER;
  }

  /** A store that has failed is tried again on the clock, and whenever a message needs it, not on every input. */
  private save(): void {
    const { batch, nowMs } = this.context;
    if (nowMs >= this.clockSaveMs()) batch.flushWith([]);
    else if (!batch.failing) batch.flush();
    if (batch.failing) return;
    this.parts.inbox.publish();
    this.parts.queue.saved();
  }
}

export interface Start {
  config: NodeConfig;
  atMs: number;
  /** 32 random bytes that no other boot has had. */
  seed: Uint8Array;
  /** The store was damaged since the last boot, and may have lost rows. */
  salvaged?: boolean;
}

/** Boots a node from its store. */
export function startNode(host: NodeHost, { config, atMs, seed, salvaged = false }: Start): NetworkNode {
  const stored = new Map(host.store.entries());
  const used = stored.size > 0;
  const upgraded = upgradeRows(stored);
  const { tables: rows, damage } = readRows(stored);
  // Each run starts after the last one ended, so that what came before the gap between them can be told.
  const nowMs = used ? latestTimeMs(rows) + 1 : 0;
  const origin = { config: { ...config }, nowMs, seed, salvaged: salvaged || damage !== null, rows, memory: new Map() };
  const node = new Node(host, origin, atMs, { damage, upgraded });
  node.snapshot();
  return node;
}

/** Carries on from a snapshot, exactly as the node that made it did. The store is committed to, and never read. */
export function resumeNode(host: NodeHost, snapshot: NodeSnapshot): NetworkNode {
  const { nowMs, memory } = fromPlain(snapshot.state) as Pick<Origin, "nowMs" | "memory">;
  const origin = {
    config: { ...snapshot.config },
    nowMs,
    seed: new Uint8Array(),
    salvaged: false,
    rows: new Map(),
    memory,
  };
  return new Node(host, origin, snapshot.atMs, { damage: null, upgraded: new Map() });
}
