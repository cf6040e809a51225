import { type Link, LinkError, type openLink, transportOf } from "../../firmware-bridge/link/index.js";
import type { ModemDriver } from "../../firmware-bridge/modem.js";
import { Failure } from "./checks.js";
import type { Waiter } from "./waiter.js";

export type OpenLink = typeof openLink;

/** A port that changes its line settings, and its reader, as the bench goes from probe to probe and then to a driver. */
export class CheckPort {
  readonly transport: "serial" | "tcp";
  private link: Link | null = null;
  private tuning = "";
  private reader: ((bytes: Uint8Array) => void) | null = null;

  constructor(
    readonly path: string,
    private readonly open: OpenLink,
    private readonly waiter: Waiter,
  ) {
    this.transport = transportOf(path);
  }

  /** Opens the port for a modem, again if need be. False if, having opened before, it refuses this baud rate. */
  async tune({ stopBits, rtsLow }: ModemDriver, baud: number): Promise<boolean> {
    const tuning = this.transport === "tcp" ? "tcp" : `${baud} ${stopBits} ${rtsLow}`;
    if (this.link !== null && tuning === this.tuning) return true;
    const openedBefore = this.tuning !== "";
    await this.close();
    try {
      this.link = await this.open(
        { port: this.path, baud, stopBits, rtsLow },
        { data: (bytes: Uint8Array): void => this.read(bytes), closed: (reason: string): void => this.lost(reason) },
      );
    } catch (error) {
      if (!(error instanceof LinkError)) throw error;
      if (openedBefore && error.fault === "failed") return false;
      throw Failure.from("port", error.message, "check the port's name and cable");
    }
    this.tuning = tuning;
    return true;
  }

  readWith(reader: (bytes: Uint8Array) => void): void {
    this.reader = reader;
  }

  write(bytes: Uint8Array): void {
    this.link?.write(bytes);
  }

  async otherPrograms(): Promise<string | null> {
    return (await this.link?.otherPrograms?.()) ?? null;
  }

  async close(): Promise<void> {
    const link = this.link;
    this.link = null;
    await link?.close();
  }

  private read(bytes: Uint8Array): void {
    this.reader?.(bytes);
    this.waiter.changed();
  }

  private lost(reason: string): void {
    const advice = "check the cable, and that the supply can feed the modem while it transmits";
    this.waiter.abort(new Failure("port", `${this.path} was lost: ${reason}`, advice));
  }
}
