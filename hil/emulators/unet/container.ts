import type { Timer } from "../../../firmware-bridge/clock.js";
import type { Board } from "../common/firmware.js";
import { type Fields, fieldsOf, JsonLines } from "../common/json-lines.js";
import { choiceSetting, unknownFirmware } from "../common/variants.js";

export interface Agent {
  name: string;
  service: string;
  /** `clazz` is the message's whole class name. */
  receive(clazz: string, message: Fields): void;
}

const ALIVE = '{"alive": true}';
const SIGN_OFF = '{"alive": false}';
const QUERY_MS = 5000;
const KEEP_ALIVE_MS = 15_000;
const SILENCE_MS = 60_000;

/** The fjåge container, as one host sees it: the greeting, look-ups in both directions, and the passing of messages. */
export class Container {
  /** fjåge 1.9.1, and not 2.6.0. */
  readonly old: boolean;
  private readonly agents: Agent[] = [];
  private reader: JsonLines = this.newReader();
  /** Messages are passed to a host only while it counts as alive. */
  private alive = false;
  private heardAtMs = 0;
  /** Empty for a host that wants every message. */
  private wanted: unknown[] = [];
  private readonly queries: Map<unknown, { deadline: Timer; done(): void }> = new Map();
  private keepAlive: Timer | null = null;
  private serial = 0;

  constructor(private readonly board: Board<unknown>) {
    this.old = choiceSetting(board.settings, "container", ["2.6.0", "1.9.1"]) === "1.9.1";
    if (board.booted && board.transport === "serial") this.print(ALIVE);
  }

  add(agent: Agent): void {
    this.agents.push(agent);
  }

  fromHost(bytes: Uint8Array): void {
    this.reader.push(bytes);
  }

  hostConnected(): void {
    this.forgetHost();
    this.print(ALIVE);
  }

  uuid(): string {
    const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, "0");
    return `${hex(Math.floor(this.board.random() * 2 ** 32), 8)}-0000-7000-8000-${hex(++this.serial, 12)}`;
  }

  /** Old containers send a short array as signed numbers. */
  bytes(data: Uint8Array): unknown {
    if (data.length === 0) return null;
    if (this.old && data.length < 16) return [...Int8Array.from(data)];
    return { clazz: "[B", data: Buffer.from(data).toString("base64") };
  }

  reply(sender: Agent, request: Fields, clazz: string, perf: string, fields: Fields = {}): void {
    this.send(clazz, {
      ...fields,
      msgID: this.uuid(),
      perf,
      recipient: request.sender,
      sender: sender.name,
      inReplyTo: request.msgID,
    });
  }

  /** One message, on each of the topics. */
  publish(sender: Agent, clazz: string, fields: Fields, topics: string[] = [`#${sender.name}__ntf`]): void {
    const head = { msgID: this.uuid(), perf: "INFORM" };
    for (const recipient of topics)
      this.send(clazz, { ...fields, ...head, recipient, sender: sender.name, inReplyTo: null });
  }

  private send(clazz: string, fields: Fields): void {
    if (!this.alive || (this.wanted.length > 0 && !this.wanted.includes(fields.recipient))) return;
    const sentAt = this.old ? {} : { sentAt: 1_700_000_000_000 + Math.floor(this.board.clock.nowMs()) };
    const extra = unknownFirmware(this.board.settings) ? { priority: { clazz: "Priority", data: "{NORMAL}" } } : {};
    this.say({
      id: this.uuid(),
      action: "send",
      message: { clazz, data: { ...fields, ...sentAt, ...extra } },
      relay: false,
    });
  }

  private newReader(): JsonLines {
    return new JsonLines((fields, line) => this.take(fields, line));
  }

  private print(line: string): void {
    this.board.print(Buffer.from(`${line}\n`));
  }

  private say(fields: Fields): void {
    this.print(JSON.stringify(fields).replaceAll("=", "\\u003d"));
  }

  private take(fields: Fields | null, line: string): void {
    this.heardAtMs = this.board.clock.nowMs();
    const greeted = this.alive;
    this.alive = line !== SIGN_OFF;
    if (!greeted && this.alive) this.welcome();
    if (fields === null) return;
    if (fields.action === undefined) this.settle(fields.id);
    else if (fields.action === "send") this.deliver(fields);
    else if (fields.action === "wantsMessagesFor") this.wanted = Array.isArray(fields.agentIDs) ? fields.agentIDs : [];
    else this.lookUp(fields);
  }

  private welcome(): void {
    this.ask({ action: "agents" }, (): void => {});
    this.keepAlive?.cancel();
    if (!this.old && this.board.transport === "tcp") this.watchSilence();
  }

  private watchSilence(): void {
    this.keepAlive = this.board.clock.after(KEEP_ALIVE_MS, (): void => {
      if (this.board.clock.nowMs() - this.heardAtMs > SILENCE_MS) {
        this.dropHost();
        return;
      }
      this.print(ALIVE);
      this.watchSilence();
    });
  }

  /** `done` runs when the host has answered, or the time for that is up. */
  private ask(query: Fields, done: () => void): void {
    const id = this.uuid();
    const deadline = this.board.clock.after(QUERY_MS, (): void => {
      if (this.old) this.dropHost();
      else this.settle(id);
    });
    this.queries.set(id, { deadline, done });
    this.say({ id, ...query, message: null });
  }

  private settle(id: unknown): void {
    const query = this.queries.get(id);
    this.queries.delete(id);
    query?.deadline.cancel();
    query?.done();
  }

  private forgetHost(): void {
    for (const { deadline } of this.queries.values()) deadline.cancel();
    this.queries.clear();
    this.keepAlive?.cancel();
    this.alive = false;
    if (this.board.transport === "serial") return;
    this.wanted = [];
    this.reader = this.newReader();
  }

  private dropHost(): void {
    this.forgetHost();
    this.board.hangUp();
  }

  private lookUp({ id, action, service, agentID }: Fields): void {
    const names = this.agents.map(({ name }) => name);
    const offering = this.agents.filter((agent) => agent.service === service).map(({ name }) => name);
    const answers = new Map<unknown, Fields>([
      ["agents", { agentIDs: names }],
      ["containsAgent", { answer: names.some((name) => name === agentID) }],
      ["services", { services: this.agents.map((agent) => agent.service) }],
      ["agentForService", { agentID: offering[0] }],
      ["agentsForService", { agentIDs: offering }],
    ]);
    if (!answers.has(action)) return;
    const answer = (): void => this.say({ id, inResponseTo: action, ...answers.get(action), message: null });
    // A service that the modem lacks is asked of the host in turn.
    if (action === "agentForService" && offering.length === 0) this.ask({ action, service }, answer);
    else answer();
  }

  private deliver({ message, relay }: Fields): void {
    const envelope = fieldsOf(message);
    const [first, second] = Object.keys(envelope);
    if (first !== "clazz" || second !== "data") return;
    const data = fieldsOf(envelope.data);
    const agent = this.agents.find(({ name }) => name === data.recipient);
    if (agent !== undefined) agent.receive(String(envelope.clazz), data);
    else if (relay === true) this.send(String(envelope.clazz), data);
  }
}
