import { createFleet } from "../../../hil/sim/fleet.js";
import { NODE_DEFAULTS } from "../../../src/network/config.js";
import { wipe } from "../../support/fleets.js";

/** Refusals that a sender has to expect. */
const FAIR_REFUSALS = ["queue-full", "store-failed", "too-large"];
/** Events whose JSON matches this are printed. */
const TRACE = process.env.SEAHOP_TRACE ? new RegExp(process.env.SEAHOP_TRACE) : null;

const named = (topics: string[]) => topics.map((name) => ({ name }));

function trace(node: number, atS: number, event): void {
  if (TRACE === null || event.type === "session") return;
  const json = JSON.stringify(event, (key, value) => (key === "payload" ? undefined : value));
  if (TRACE.test(json)) process.stdout.write(`${atS.toFixed(1).padStart(8)} s  node ${node}  ${json}\n`);
}

/** Plays a world as its users would, and notes what becomes of each message. */
export class Voyage {
  fleet;
  /** The messages that were accepted, in order. */
  readonly sent = [];
  /** What came out of the inboxes, in order. */
  readonly read = [];
  readonly pings = [];
  readonly wipes = [];
  /** Each time that a node was stopped, and for how long. */
  readonly outages = [];
  readonly problems: string[] = [];
  private readonly byId = new Map();
  private readonly lastPacket = new Map();
  /** How many faults of each kind and place are in force. They can overlap. */
  private readonly faults = new Map<string, number>();

  constructor(readonly world) {}

  async start(): Promise<void> {
    const { scenario, seed, access, settings, messages, pings, faults } = this.world;
    const config = (id: number) => {
      const { topics, queue, inbox } = settings[id - 1];
      return {
        topics: named(topics),
        ...(queue && { queue: { maxMessages: queue } }),
        ...(inbox && { inbox: { ...NODE_DEFAULTS.inbox, maxMessages: inbox } }),
      };
    };
    const onEvent = (node, atMs, event) => this.note(node, atMs / 1000, event);
    this.fleet = await createFleet(scenario, { seed, access, config, onEvent, keepInbox: true });
    for (const { node } of settings.filter(({ noWallClock }) => noWallClock)) {
      this.fleet.node(node).hasWallClock = false;
      wipe(this.fleet, node);
    }
    const at = (timeS: number, action: () => void) => this.fleet.clock.after(timeS * 1000, action);
    for (const [number, message] of messages.entries()) at(message.atS, () => this.send(number, message));
    for (const ping of pings) at(ping.atS, () => this.ping(ping));
    for (const fault of faults) {
      at(fault.atS, () => this.setFault(fault, 1));
      if (fault.forS) at(fault.atS + fault.forS, () => this.setFault(fault, -1));
    }
  }

  get nowS(): number {
    return this.fleet.clock.nowMs() / 1000;
  }

  works(from: number, to: number): boolean {
    return !this.has("cut", from, to) && !this.has("cut", to, from) && !this.has("cut one way", from, to);
  }

  restart(id: number, config: object): void {
    const node = this.fleet.node(id);
    node.config = { ...node.config, ...config };
    if (!node.powered) return;
    this.outages.push({ atS: this.nowS, forS: 0 });
    node.kill();
    node.powerOn();
    this.readInbox(id);
  }

  /** `change` is 1 as a fault begins, and -1 as it ends. */
  setFault({ kind, node, from, to, forS, topics }, change: number): void {
    const { fleet, world } = this;
    const key = [kind, ...(node === undefined ? [from, to] : [node])].join();
    this.faults.set(key, (this.faults.get(key) ?? 0) + change);
    if (node === undefined) {
      fleet.channel.setLoss(from, to, this.works(from, to) ? world.scenario.loss : 1);
      fleet.channel.setLoss(to, from, this.works(to, from) ? world.scenario.loss : 1);
      return;
    }
    const vehicle = fleet.node(node);
    if (kind === "new topics") this.restart(node, { topics: named(topics) });
    if (change > 0 && (kind === "power cut" || kind === "kill")) this.outages.push({ atS: this.nowS, forS });
    if (kind === "wipe") {
      this.wipes.push({ node, atS: this.nowS });
      wipe(fleet, node);
    }
    vehicle.store.full = this.has("full disk", node);
    if (this.has("power cut", node)) vehicle.powerOff();
    else if (this.has("kill", node)) vehicle.kill();
    else vehicle.powerOn();
    this.readInbox(node);
  }

  send(number: number, { atS: _, from, bytes, cancelAfterS, recallAfterS, ...request }): void {
    const node = this.fleet.node(from);
    if (!node.powered) return;
    const text = String(number).padEnd(bytes, "-");
    const result = node.send({ ...request, payload: new TextEncoder().encode(text) });
    if (result.ok) {
      const seen = {
        queuedAt: new Map(),
        heardAt: new Map(),
        storedAt: new Map(),
        timesOnAir: 0,
        states: [],
        answers: [],
      };
      const message = { ...request, ...seen, number, from, text, id: result.id, atS: this.nowS };
      this.sent.push(message);
      this.byId.set(result.id, message);
      // A message can go to the modem before `send` returns its id.
      if (this.lastPacket.get(from)?.ids.includes(result.id)) message.timesOnAir++;
      const afterS = recallAfterS ?? cancelAfterS;
      if (afterS !== undefined)
        this.fleet.clock.after(afterS * 1000, () => this.withdraw(message, recallAfterS !== undefined));
    } else if (!FAIR_REFUSALS.includes(result.code)) {
      this.problems.push(`message ${number} was refused: ${result.reason}`);
    }
  }

  ping({ from, to, timeoutS }): void {
    const node = this.fleet.node(from);
    if (!node.powered) return;
    const result = node.give({ type: "ping", to, timeoutS });
    if (result.ok) this.pings.push({ id: result.id, from, to, timeoutS, atS: this.nowS, pongs: [] });
    else if (!FAIR_REFUSALS.includes(result.code)) this.problems.push(`a ping was refused: ${result.reason}`);
  }

  /** On a full disk a cancel holds only until a restart, so none is tried there. */
  private withdraw(message, recall: boolean): void {
    const node = this.fleet.node(message.from);
    if (!node.powered || node.store.full) return;
    message.cancelAskedAtS = this.nowS;
    const status = node.give({ type: "cancel", id: message.id, recall });
    message.recalled = Boolean(status?.recall);
    message.withdrawn = message.recalled || status?.state === "cancelled";
  }

  private has(...key: (string | number)[]): boolean {
    return this.faults.get(key.join()) > 0;
  }

  private readInbox(id: number): void {
    const node = this.fleet.node(id);
    if (!node.powered || this.has("inbox unread", id)) return;
    const messages = node.inbox();
    if (messages.length === 0) return;
    if (node.give({ type: "acknowledge", serials: messages.map(({ serial }) => serial) }) === null) return;
    for (const message of messages) {
      this.read.push({ ...message, node: id, atS: this.nowS, text: Buffer.from(message.payload).toString() });
    }
  }

  private note(node: number, atS: number, event): void {
    trace(node, atS, event);
    const noteFirst = (id: string, where: string) => {
      const times = this.byId.get(id)?.[where];
      if (times?.has(node) === false) times.set(node, atS);
    };
    const countOnAir = (ids: string[], change: number) => {
      for (const message of ids.flatMap((id) => this.byId.get(id) ?? [])) message.timesOnAir += change;
    };
    if (event.type === "queued" && event.from !== null) noteFirst(event.id, "queuedAt");
    if (event.type === "received") for (const { id } of event.messages) noteFirst(id, "heardAt");
    if (event.type === "state") this.byId.get(event.id)?.states.push({ ...event, atS });
    if (event.type === "confirmed") this.byId.get(event.id)?.answers.push({ ...event, atS });
    if (event.type === "pong") {
      const ping = this.pings.findLast(({ id, from }) => id === event.id && from === node);
      if (ping) ping.pongs.push({ ...event, atS });
      else this.problems.push(`node ${node} got an answer to ${event.id}, which is no ping of its own`);
    }
    if (event.type === "delivered") {
      noteFirst(event.message.id, "storedAt");
      this.fleet.clock.after(0, () => this.readInbox(node));
    }
    if (event.type === "transmitted") {
      const [ids, last] = [event.messages.map(({ id }) => id), this.lastPacket.get(node)];
      this.lastPacket.set(node, { atS, ids: last?.atS === atS ? [...last.ids, ...ids] : ids });
      countOnAir(ids, 1);
    }
    if (event.type === "modem-refused") {
      countOnAir(this.lastPacket.get(node)?.ids ?? [], -1);
      this.lastPacket.delete(node);
    }
  }
}
