import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import type { IPublishPacket, MqttClient } from "mqtt";
import { messageOf } from "../../../firmware-bridge/errors.js";
import type { InboxMessage } from "../../network/message.js";
import { jsonLine } from "../../text/printable.js";
import { ApiError } from "../api/api-error.js";
import type { AgentStatus } from "../api/wire.js";
import { type InboundRule, type MqttSection, type MqttTopics, mqttTopics } from "../config/mqtt-schema.js";
import type { Log } from "../log.js";
import type { Station } from "../station.js";
import { matches } from "../topic-filter.js";
import { toPublication, toRequest } from "./mapping.js";

// Importing this CommonJS package as a module costs several MB more of resident memory.
const mqtt: typeof import("mqtt") = createRequire(import.meta.url)("mqtt");

export type BridgeOptions = MqttSection & { id: number; password?: string; ca?: string };

const RECONNECT_MS = 1000;
/** How long to leave messages with the broker after the queue or the disk was full. */
const DEFER_MS = 3000;
const PUBACK_MS = 30_000;
/** Refusals that pass with time. */
const PASSING: unknown[] = ["queue-full", "store-failed", "stopping"];

/**
 * Joins inbox and queue to a broker. In each direction a message is acknowledged to the side that it came from only
 * once the other side holds it, so an outage of either can repeat a message but not lose one.
 */
export class MqttBridge {
  private readonly client: MqttClient;
  private readonly topics: MqttTopics;
  private readonly stopping: AbortController = new AbortController();
  /** Why the broker is not connected. */
  private reason: string | null = "connecting";
  private complained = false;
  /** Set while publications go unacknowledged, until the reconnection that makes the broker send them again. */
  private deferral: NodeJS.Timeout | null = null;

  constructor(
    private readonly station: Station,
    private readonly options: BridgeOptions,
    private readonly log: Log,
  ) {
    const { url, id, clientId = `seahop-${id}`, username, password, ca } = options;
    this.topics = mqttTopics(options, id);
    // A session that is not clean has the broker keep what is published while the agent is away.
    const session = { clientId, clean: false, resubscribe: false, queueQoSZero: false, keepalive: 30 };
    const retries = { reconnectPeriod: RECONNECT_MS, reconnectOnConnackError: true, connectTimeout: 10_000 };
    this.client = mqtt.connect(url, { ...session, ...retries, username, password, ca });
    // Given an error, the library skips the PUBACK and goes on to the next packet.
    this.client.handleMessage = (packet: IPublishPacket, done: (error?: Error) => void): void =>
      done(this.take(packet) ? undefined : new Error("left with the broker"));
    this.client.on("connect", () => this.connected());
    this.client.on("error", (error: Error) => this.lost(error.message || String((error as { code?: string }).code)));
    this.client.on("close", () => this.lost(null));
    void this.publishInbox();
  }

  status(): AgentStatus["mqtt"] {
    return { connected: this.reason === null, reason: this.reason };
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    clearTimeout(this.deferral ?? undefined);
    await this.client.endAsync(true);
  }

  private connected(): void {
    if (this.complained || this.reason === "connecting")
      this.log.write("info", "mqtt", `connected to ${this.options.url}`);
    this.complained = false;
    const filters = [`${this.topics.prefix}/out/#`, ...this.options.outbound.map((rule) => rule.mqttTopic)];
    this.client.subscribe(filters, { qos: 1 }, (error: Error | null): void => {
      if (!this.client.connected) return;
      this.reason = null;
      if (error) this.log.write("warning", "mqtt", `the broker refused ${filters.join(", ")}; check its access list`);
    });
  }

  private lost(cause: string | null): void {
    const deliberate = this.deferral !== null || this.stopping.signal.aborted;
    clearTimeout(this.deferral ?? undefined);
    this.deferral = null;
    this.reason = cause ?? (this.complained ? this.reason : null) ?? "the connection was closed";
    if (this.complained || deliberate) return;
    this.complained = true;
    this.log.write("warning", "mqtt", `no broker at ${this.options.url}: ${this.reason}; messages wait for it`);
  }

  /** Whether the broker may forget this publication. */
  private take({ topic, payload, qos, retain }: IPublishPacket): boolean {
    // The flag marks an old publication, which the broker repeats at every subscription.
    if (retain) return true;
    // Later ones wait too, or they would overtake.
    if (this.deferral !== null && qos > 0) return false;
    try {
      this.station.send(toRequest(this.topics.prefix, this.options.outbound, topic, Buffer.from(payload)));
      return true;
    } catch (error) {
      const passing = qos > 0 && error instanceof ApiError && PASSING.includes(error.code);
      const outcome = passing ? "is left with the broker for now" : "is refused";
      this.log.write("warning", "mqtt-refused", `a message on ${topic.slice(0, 200)} ${outcome}: ${messageOf(error)}`);
      if (passing) this.deferral = setTimeout(() => this.client.stream.destroy(), DEFER_MS);
      else this.client.publish(`${this.topics.prefix}/error`, jsonLine({ topic, error: messageOf(error) }), () => {});
      return !passing;
    }
  }

  private ruleFor(message: InboxMessage): InboundRule | undefined {
    return this.topics.inbound.find((rule) => matches(rule.topic, message.topic));
  }

  /** One at a time, oldest first. While the broker is away that one waits in the library and the rest on disk. */
  private async publishInbox(): Promise<void> {
    const { signal } = this.stopping;
    let published: number | null = null;
    while (!signal.aborted) {
      try {
        if (published !== null) this.station.acknowledge([published]);
        published = null;
        const message = await this.station.awaitInbox((next) => this.ruleFor(next) !== undefined, 600_000, signal);
        if (message === null) continue;
        await this.publish(message);
        published = message.serial;
      } catch (error) {
        if (!signal.aborted) this.log.write("warning", "mqtt-inbox", `the bridge will try again: ${messageOf(error)}`);
        await sleep(DEFER_MS, null, { signal }).catch(() => {});
      }
    }
  }

  private async publish(message: InboxMessage): Promise<void> {
    const { topic, payload } = toPublication(this.ruleFor(message) as InboundRule, message);
    // A broker that stays connected and never acknowledges is given the message again on a new connection.
    const watchdog = setInterval(() => this.client.connected && this.client.stream.destroy(), PUBACK_MS).unref();
    try {
      await this.client.publishAsync(topic, payload, { qos: 1 });
    } finally {
      clearInterval(watchdog);
    }
  }
}
