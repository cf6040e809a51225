import { createRequire } from "node:module";
import type { Socket } from "node:net";
import type { IClientPublishOptions, IDisconnectPacket, IPublishPacket, MqttClient } from "mqtt";
import { messageOf } from "../../../firmware-bridge/errors.js";
import { jsonLine } from "../../text/printable.js";
import type { Arrival, Connection, Link } from "../bridges/bridge.js";
import { isPassing, lifeLeftS, RETRY_MS } from "../bridges/outflow.js";
import { COMMANDS } from "../config/mqtt-schema.js";
import { Control } from "./control.js";
import type { TopicMap } from "./topic-map.js";
import type { VersionChoice } from "./version.js";

// Importing this CommonJS package as a module costs several MB more of resident memory.
const mqtt: typeof import("mqtt") = createRequire(import.meta.url)("mqtt");

export interface ConnectOptions {
  url: string;
  clientId: string;
  username?: string;
  password?: string;
  ca?: string;
}

/** Return codes of 3.1.1 and of 5 for a version that the broker lacks. */
const VERSION_REFUSED: unknown[] = [1, 132];
const HUNG_UP: unknown[] = ["ECONNRESET", "EPIPE", undefined];
const NEVER_EXPIRES = 0xffff_ffff;

/** The broker stops counting the expiry interval down once it has sent a publication. Throws if that is over. */
function aged(packet: IPublishPacket, waitedS: number): IPublishPacket {
  const leftS = packet.properties?.messageExpiryInterval;
  if (!leftS) return packet;
  return { ...packet, properties: { ...packet.properties, messageExpiryInterval: lifeLeftS(leftS, waitedS) } };
}

/**
 * One connection to a broker. In each direction a message is acknowledged to the side that it came from only once the
 * other side holds it, so an outage of either can repeat a message but not lose one.
 */
export class MqttConnection implements Connection {
  readonly detail: string;
  private readonly client: MqttClient;
  private readonly control: Control | null;
  private accepted = false;
  /** Set while a publication waits for room in the queue. `overtaken` if later ones were left with the broker. */
  private deferral: { timer: NodeJS.Timeout; overtaken: boolean } | null = null;

  constructor(
    private readonly link: Link,
    { url, clientId, username, password, ca }: ConnectOptions,
    private readonly topics: TopicMap,
    private readonly versions: VersionChoice,
  ) {
    this.control = topics.control ? new Control(link, (topic, value) => this.report(topic, value)) : null;
    const protocolVersion = versions.level;
    this.detail = protocolVersion === 5 ? "MQTT 5" : "MQTT 3.1.1, which does not report refused messages";
    // A session that is not clean has the broker keep what is published while the agent is away. With one publication
    // on its way at a time, a lost connection can repeat only that one. No maximum packet size is asked for:
    // Mosquitto 2.0 then drops a larger publication, still counts it as on its way, and sends nothing more.
    const properties = { sessionExpiryInterval: NEVER_EXPIRES, receiveMaximum: 1 };
    const session = { clientId, clean: false, protocolVersion, ...(protocolVersion === 5 && { properties }) };
    const timing = { reconnectPeriod: 0, connectTimeout: 10_000, keepalive: 30 };
    this.client = mqtt.connect(url, { ...session, ...timing, queueQoSZero: false, username, password, ca });
    (this.client.stream as Partial<Socket>).setNoDelay?.(true);
    // The library reads no further until `done`. Given an error, it skips the PUBACK.
    this.client.handleMessage = (packet: IPublishPacket, done: (error?: Error) => void): void =>
      void setImmediate(() => done(this.receive(packet) ? undefined : new Error("left with the broker")));
    this.client.on("error", (error: Error & { code?: string | number }) =>
      this.lost(error.message || String(error.code), error.code),
    );
    this.client.on("disconnect", ({ reasonCode = 0 }: IDisconnectPacket) =>
      this.lost(`the broker ended the connection: ${(mqtt.ReasonCodes as Record<number, string>)[reasonCode]}`),
    );
    this.client.on("close", () => this.lost("the connection was closed"));
    link.signal.addEventListener("abort", (): void => {
      clearInterval(this.deferral?.timer);
      this.client.end(true);
    });
  }

  async open(): Promise<Connection> {
    await new Promise((resolve) => this.client.once("connect", resolve));
    this.accepted = true;
    if (this.versions.record("accepted")) this.link.end(null);
    this.control?.start();
    const { filters } = this.topics;
    await this.client.subscribeAsync(filters, { qos: 1 }).catch((): void => {
      if (!this.client.connected || this.link.signal.aborted) return;
      this.link.warn(`the broker refused one of ${filters.join(", ")}; check its access list`);
    });
    return this;
  }

  async deliver(message: Arrival): Promise<void> {
    const { topic, payload, facts } = this.topics.toPublication(message);
    const publish = (properties?: IClientPublishOptions["properties"]): Promise<unknown> =>
      this.client.publishAsync(topic, payload, { qos: 1, properties });
    try {
      await publish({ userProperties: facts }).catch((error: Error) => {
        // The message itself may still fit.
        if (/Maximum Packet Size/.test(error.message)) return publish();
        throw error;
      });
    } catch (error) {
      const cause = messageOf(error).replace(/^Publish (error|refused): /, "");
      throw new Error(`the broker refuses it on ${topic} (${cause}); check its access list and size limits`);
    }
  }

  /** Publishes JSON under the prefix, once and unacknowledged. */
  private report(topic: string, value: unknown): void {
    // After any acknowledgement that is due: a broker that hung up on this would otherwise repeat its cause for ever.
    setImmediate((): void => {
      this.client.publish(`${this.topics.prefix}/${topic}`, jsonLine(value), (error?: Error): void => {
        if (error && this.client.connected && !this.link.signal.aborted) {
          this.link.warn(`cannot publish on ${this.topics.prefix}/${topic}: ${error.message}`);
        }
      });
    });
  }

  private lost(reason: string, code?: string | number): void {
    if (this.link.signal.aborted) return;
    const failure = HUNG_UP.includes(code) ? "hung-up" : "failed";
    const again = !this.accepted && this.versions.record(VERSION_REFUSED.includes(code) ? "version-refused" : failure);
    this.link.end(again ? null : reason);
  }

  /** Whether the broker may forget this publication. */
  private receive(packet: IPublishPacket): boolean {
    // It could not be acknowledged now, so the broker will send it again.
    if (packet.qos > 0 && (this.link.signal.aborted || !this.client.stream.writable)) return false;
    // The flag marks an old publication, which the broker repeats at every subscription.
    if (packet.retain) return true;
    if (this.deferral !== null && packet.qos > 0) {
      this.deferral.overtaken = true;
      return false;
    }
    if (this.queue(packet)) return true;
    const fromMs = performance.now();
    const timer = setInterval(() => this.resume(packet, Math.floor((performance.now() - fromMs) / 1000)), RETRY_MS);
    this.deferral = { timer, overtaken: false };
    return false;
  }

  private resume(packet: IPublishPacket, waitedS: number): void {
    if (!this.queue(packet, waitedS)) return;
    const { timer, overtaken } = this.deferral as NonNullable<typeof this.deferral>;
    clearInterval(timer);
    // The library cannot acknowledge late. These four bytes are a PUBACK in both versions.
    const id = packet.messageId as number;
    // A broker sends the unacknowledged ones again only on a new connection.
    this.client.stream.write(Buffer.from([0x40, 2, id >> 8, id & 0xff]), () => overtaken && this.link.end(null));
    if (!overtaken) this.deferral = null;
  }

  /** False if the publication must wait. One that can never be sent is answered on the error topic. */
  private queue(packet: IPublishPacket, waitedS = 0): boolean {
    const { topic, payload, qos } = packet;
    try {
      const command = this.control && COMMANDS.find((name) => topic === `${this.topics.prefix}/${name}`);
      if (command) {
        this.control?.obey(command, payload.slice(0, 100).toString().trim());
      } else {
        const { id } = this.link.station.send(this.topics.toRequest(aged(packet, waitedS), this.link.presenter));
        this.control?.tell(id);
      }
      return true;
    } catch (error) {
      const waits = qos > 0 && isPassing(error);
      const outcome = waits ? "is left with the broker for now" : "is refused";
      this.link.warn(`a message on ${topic.slice(0, 200)} ${outcome}: ${messageOf(error)}`);
      if (!waits) this.report("error", { topic, error: messageOf(error) });
      return !waits;
    }
  }
}
