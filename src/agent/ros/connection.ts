import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../firmware-bridge/errors.js";
import { jsonLine } from "../../text/printable.js";
import type { Arrival, BridgeSetup, Connection, Link } from "../bridges/bridge.js";
import { nameOf, watchLinkState } from "../bridges/link-state.js";
import type { Source } from "../bridges/outflow.js";
import type { RosSection } from "../config/ros-schema.js";
import { type News, RosProcess } from "./process.js";
import {
  type InboundRule,
  layoutOf,
  type OutboundRule,
  type Packer,
  packerFor,
  type Unpacker,
  unpackerFor,
} from "./rules.js";
import { serialize } from "./serialize.js";
import { RosTypes, type RosVersion } from "./types.js";

/** An outbound rule, with what outlasts a connection. */
export interface Outbound {
  rule: OutboundRule;
  source: Source;
  /** The last message that was heard, which a latching publisher repeats to each new subscription. */
  last: Buffer | null;
}

export interface Rules {
  outbound: Outbound[];
  inbound: InboundRule[];
  inboundFor(topic: string | null): InboundRule | undefined;
}

const STATUS: Pick<InboundRule, "rosType" | "qos"> = {
  rosType: "std_msgs/String",
  qos: { reliability: "reliable", durability: "transient_local" },
};
/** Subscribers often keep only ten messages, so a backlog is given to them at this pace. */
const PACE_MS = 10;

/** Finds which ROS there is, without joining it. */
export async function rosTypesOf(node: RosProcess, { version }: RosSection): Promise<RosTypes> {
  const found = await node.ask<RosVersion>("choose", { version: version ?? null });
  return new RosTypes(found, (rosType) => node.ask("define", { rosType }));
}

function endpoint(topic: string, { rosType, qos }: typeof STATUS): object {
  return { topic, rosType: rosType.replace("/msg/", "/"), qos };
}

/** One run of the ROS node. A rule that cannot work is turned off, and the others go on. */
export class RosConnection implements Connection {
  detail = "";
  private readonly node: RosProcess;
  private readonly packers: Map<Outbound, Packer> = new Map();
  private readonly heard: Set<Outbound> = new Set();
  private readonly unpackers: Map<InboundRule, Unpacker> = new Map();
  private readonly broken: Map<InboundRule | OutboundRule, string> = new Map();
  /** For each topic that has been advertised, what is still in the way of publishing, or null. */
  private readonly advertised: Map<string, string | null> = new Map();
  private subscribed: string[] = [];

  constructor(
    private readonly link: Link,
    private readonly setup: BridgeSetup,
    private readonly section: RosSection,
    private readonly rules: Rules,
  ) {
    this.node = new RosProcess(link, section, (news) => this.hear(news));
  }

  async open(): Promise<Connection> {
    const { config, types } = this.setup;
    const name = this.section.nodeName ?? `seahop_${config.id}`;
    const ros = await rosTypesOf(this.node, this.section);
    await this.node.ask("start", { name });
    for (const [at, outbound] of this.rules.outbound.entries()) {
      const { rule } = outbound;
      await this.tryRule(rule, async (): Promise<void> => {
        this.packers.set(outbound, await packerFor(rule, types, ros));
        await this.node.ask("subscribe", { rule: at, ...endpoint(rule.rosTopic, rule) });
      });
    }
    const others = Object.keys(config.names).filter((id) => Number(id) !== config.id);
    for (const rule of this.rules.inbound) {
      await this.tryRule(rule, async (): Promise<void> => {
        this.unpackers.set(rule, await unpackerFor(rule, types, ros));
        // Early, so that subscribers have matched before the first message. Other senders get theirs on demand.
        for (const id of rule.rosTopic.includes("{name}") ? others : [0]) await this.advertise(rule, Number(id));
      });
    }
    await this.publishStatus(ros).catch((error) => this.warnUnlessEnded(`no status topic: ${messageOf(error)}`));
    const off = [...this.broken.keys()].map(({ rosTopic }) => rosTopic).join(", ");
    this.detail = `ROS ${ros.version}, as /${name}${off && `; OFF for ${off}, see seahop check`}`;
    return this;
  }

  waitsFor(topic: string | null, from: number): string | null {
    const rule = this.rules.inboundFor(topic) as InboundRule;
    const rosTopic = this.topicFor(rule, from);
    const broken = this.broken.get(rule);
    if (broken !== undefined) return broken;
    void this.advertise(rule, from);
    // A latching publisher keeps the message for those who come later.
    const taken = rule.qos.durability === "transient_local" || this.subscribed.includes(rosTopic);
    return this.advertised.get(rosTopic) ?? (taken ? null : `${rosTopic} has no subscriber`);
  }

  async deliver(message: Arrival): Promise<void> {
    const rule = this.rules.inboundFor(message.topic) as InboundRule;
    const data = (this.unpackers.get(rule) as Unpacker)(message).toString("base64");
    await sleep(PACE_MS);
    await this.node.ask("publish", { topic: this.topicFor(rule, message.from), data });
  }

  private topicFor({ rosTopic }: InboundRule, from: number): string {
    return rosTopic.replaceAll("{name}", nameOf(this.setup.config.names, from).replaceAll("-", "_"));
  }

  private warnUnlessEnded(text: string): void {
    if (!this.link.signal.aborted) this.link.warn(text);
  }

  private async tryRule(rule: InboundRule | OutboundRule, start: () => Promise<void>): Promise<void> {
    try {
      await start();
    } catch (error) {
      const text = `the rule for ${rule.rosTopic} is off: ${messageOf(error)}`;
      this.broken.set(rule, text);
      this.warnUnlessEnded(text);
    }
  }

  private async advertise(rule: InboundRule, from: number): Promise<void> {
    const topic = this.topicFor(rule, from);
    if (this.advertised.has(topic)) return;
    this.advertised.set(topic, `${topic} is being advertised`);
    try {
      await this.node.ask("advertise", endpoint(topic, rule));
      this.advertised.set(topic, null);
    } catch (error) {
      const text = `${topic} cannot be published: ${messageOf(error)}`;
      this.advertised.set(topic, text);
      this.warnUnlessEnded(text);
    }
    this.link.wake();
  }

  private async publishStatus(ros: RosTypes): Promise<void> {
    const { statusTopic: topic } = this.section;
    if (topic === null) return;
    const type = await ros.load(STATUS.rosType);
    await this.node.ask("advertise", endpoint(topic, STATUS));
    let unanswered = 0;
    watchLinkState(this.link, this.setup.config.names, (state): void => {
      // At one report in two seconds, this is half a minute.
      if (unanswered++ === 15) this.link.end("its node has stopped answering");
      const data = serialize(type, { data: jsonLine(state) }, layoutOf(ros)).toString("base64");
      this.node
        .ask("publish", { topic, data })
        .catch((error) => this.warnUnlessEnded(`cannot publish on ${topic}: ${messageOf(error)}`))
        .finally(() => unanswered--);
    });
  }

  private hear(news: News): void {
    if ("subscribed" in news) {
      this.subscribed = news.subscribed;
      this.link.wake();
      return;
    }
    const outbound = this.rules.outbound[news.rule];
    const { rosTopic, rosType } = outbound.rule;
    if ("data" in news) this.offer(outbound, Buffer.from(news.data, "base64"), news.stored);
    else if ("tooLarge" in news) this.link.warn(`a message on ${rosTopic} is refused: it is over 1 MiB`);
    else
      this.link.warn(`${rosTopic} is published as ${news.otherType}, which is not the ${rosType} that is defined here`);
  }

  private offer(outbound: Outbound, bytes: Buffer, stored: boolean): void {
    const { rule, source, last } = outbound;
    const repeated = !this.heard.has(outbound) && last?.equals(bytes);
    this.heard.add(outbound);
    outbound.last = bytes;
    if (rule.qos.durability === "volatile" ? stored : repeated) return;
    const pack = this.packers.get(outbound) as Packer;
    this.link.outflow.offer({ source, bytes: bytes.length, make: () => pack(bytes) });
  }
}
