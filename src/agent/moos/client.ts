import { connect, type Socket } from "node:net";
import { messageOf } from "../../../firmware-bridge/errors.js";
import type { Link } from "../bridges/bridge.js";
import type { MoosSection } from "../config/moos-schema.js";
import { encodePacket, GREETING, type MoosMessage, PacketReader } from "./wire.js";

/** A value to write. `origin` names the vehicle that it came from. */
export interface Write {
  variable: string;
  value: number | string | Buffer;
  binary?: boolean;
  origin?: string;
}

/** MOOSDB hangs up after five seconds of silence. */
const KEEP_ALIVE_MS = 1000;
const MAX_UNANSWERED = 10;

/** One connection to MOOSDB, as an asynchronous client. */
export class MoosClient {
  community = "";
  /** The database's clock at its last answer. Under time warp it runs fast, and is far from the system's. */
  clockS = 0;
  private readonly socket: Socket;
  private readonly reader: PacketReader = new PacketReader();
  /** Those who wait for the welcome and then for timing answers, which come in the order of asking. */
  private readonly asking: (() => void)[] = [];
  private welcomed = false;
  private nextId = 0;

  constructor(
    private readonly link: Pick<Link, "signal" | "end">,
    private readonly section: Pick<MoosSection, "host" | "port" | "appName">,
    private readonly onMail: (mail: MoosMessage) => void,
  ) {
    this.socket = connect({ host: section.host, port: section.port, noDelay: true });
    this.socket.on("data", (chunk: Buffer) => this.receive(chunk));
    this.socket.on("error", (error: NodeJS.ErrnoException) => link.end(error.message || String(error.code)));
    this.socket.on("close", () => link.end("the connection was closed"));
    const timer = setInterval(() => this.keepAlive(), KEEP_ALIVE_MS);
    link.signal.addEventListener("abort", (): void => {
      clearInterval(timer);
      this.socket.destroy();
    });
  }

  async open(variables: string[]): Promise<void> {
    this.socket.write(GREETING);
    await this.ask({ type: "i", dataType: "S", key: "asynchronous", data: Buffer.from(this.section.appName) });
    // An interval here would drop the last value of a burst, so every change is asked for.
    this.post(variables.map((key) => ({ type: "R", key, value: 0 })));
    await this.synchronise();
  }

  /** Resolves once the database has dealt with all that was sent before, and `clockS` is fresh. */
  synchronise(): Promise<void> {
    return this.ask({ type: "T", key: "_async_timing", value: 0 });
  }

  write(writes: Write[]): void {
    this.post(
      writes.map(({ variable, value, binary, origin = "" }) => ({
        key: variable,
        sourceAux: origin,
        ...(typeof value === "number" ? { value } : { dataType: binary ? "B" : "S", data: Buffer.from(value) }),
      })),
    );
  }

  private post(messages: Partial<MoosMessage>[]): void {
    // The database takes an empty packet for an error.
    if (messages.length === 0) return;
    const stamp = { source: this.section.appName, time: this.clockS };
    this.socket.write(encodePacket(messages.map((message) => ({ ...message, ...stamp, id: this.nextId++ | 0 }))));
  }

  private ask(message: Partial<MoosMessage>): Promise<void> {
    this.socket.write(encodePacket([{ ...message, time: Date.now() / 1000 }]));
    return new Promise((resolve) => this.asking.push(resolve));
  }

  private keepAlive(): void {
    if (this.asking.length >= MAX_UNANSWERED) this.link.end("it has stopped answering");
    else if (this.welcomed) void this.synchronise();
  }

  private receive(chunk: Buffer): void {
    try {
      for (const message of this.reader.read(chunk)) this.handle(message);
    } catch (error) {
      this.link.end(messageOf(error));
    }
  }

  private handle(message: MoosMessage): void {
    const { type, source, data } = message;
    if (type === "K") {
      this.link.end(`it refused the connection (${data.toString("utf8", 0, 200)}); if this lasts, change moos.appName`);
    } else if (type === "W" || type === "T") {
      if (type === "W") this.community = message.community.slice(0, 128);
      this.welcomed = true;
      this.clockS = type === "W" ? message.time : message.value;
      this.asking.shift()?.();
    } else if (type === "N" && source !== this.section.appName) {
      // The bridge's own writes come back to it, and would go round for ever.
      this.onMail(message);
    }
  }
}
