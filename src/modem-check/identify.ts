import { tcpAddress } from "../../firmware-bridge/link/index.js";
import type { ModemDriver } from "../../firmware-bridge/modem.js";
import type { Identity, ProbeLine } from "../../firmware-bridge/probe/conversation.js";
import { type Attempt, planProbes } from "../../firmware-bridge/probe/plan.js";
import { loadDriver } from "../../firmware-bridge/registry.js";
import { Failure, type Observer } from "./checks.js";
import type { CheckPort } from "./port.js";
import type { Waiter } from "./waiter.js";

export interface Given {
  modem?: string;
  baud?: number;
  settings?: Readonly<Record<string, unknown>>;
}

export interface Identified {
  driver: ModemDriver;
  baud: number;
  /** Null for a modem that cannot be asked anything, and is taken on trust. */
  identity: Identity | null;
}

/** The whole plan takes 25.5 s. This bounds the questions that follow it, and leaves the command within 30 s. */
const SEARCH_MS = 26_000;
const GREETED_MS = 6000;
const KEPT_BYTES = 4096;
/** Shorter questions turn up in garbage by chance. */
const TELLING_BYTES = 8;

/** One search of one port for its modem. */
class Search {
  private readonly heard: Map<number, Buffer> = new Map();
  private echoed = false;
  /** The attempts of the plan whose modem greets a host, and the one whose greeting has been heard. */
  private greeters: Attempt[];
  private greeted: Attempt | undefined;
  private readonly deadlineMs: number;

  constructor(
    private readonly plan: readonly Attempt[],
    private readonly port: CheckPort,
    private readonly waiter: Waiter,
    private readonly observer: Observer,
  ) {
    this.deadlineMs = waiter.clock.nowMs() + SEARCH_MS;
    this.greeters = plan.filter(({ probe }) => probe.greeting !== undefined);
  }

  async run(given: Given): Promise<Identified | null> {
    for (const attempt of this.plan) {
      this.greeters = this.greeters.filter(({ probe }) => probe !== attempt.probe);
      let found = await this.attempt(attempt, given);
      if (this.greeted !== undefined) {
        const next = this.greeted;
        this.greeters = [];
        this.greeted = undefined;
        found ??= await this.attempt({ ...next, forMs: GREETED_MS }, given);
      }
      if (found !== null) return found;
    }
    return null;
  }

  private async attempt({ probe, baud, forMs }: Attempt, { settings }: Given): Promise<Identified | null> {
    const driver = await loadDriver(probe.modem);
    if (this.leftMs() === 0 || !(await this.port.tune(driver, baud))) return null;
    const rate = this.port.transport === "tcp" ? "" : ` at ${baud} baud`;
    this.observer.progress(`${this.port.path}: trying ${probe.modem}${rate}`);
    const identity = await probe.identify(this.line(baud), forMs, settings);
    return identity === null ? null : { driver, baud, identity };
  }

  /** Why nothing was identified, from what came back instead. */
  failure({ modem, baud }: Given): Failure {
    const { path, transport } = this.port;
    const sought = `no ${modem ?? "modem"} answered on ${path}${baud === undefined ? "" : ` at ${baud} baud`}`;
    const given = [...(modem === undefined ? [] : ["--modem"]), ...(baud === undefined ? [] : ["--baud"])];
    const widen = given.length > 0 ? `run without ${given.join(" and ")} to search` : null;
    if (this.echoed) {
      const advice = "check for a loopback plug or a short between TX and RX, and for a login console at the other end";
      return new Failure("modem", `${sought}, and what is written comes straight back`, advice);
    }
    if (this.heard.size > 0) {
      const rate = transport === "tcp" ? "the serial server's baud rate" : "the baud rate";
      const advice =
        widen ?? "give --baud if it is an unusual one, and check the ground wire and RS-232 against TTL levels";
      return new Failure("modem", `${sought}, but unreadable bytes came`, `${rate} or the model is wrong: ${advice}`);
    }
    const wiring = transport === "tcp" ? "the port number" : "that TX and RX are crossed";
    const advice = widen ?? "for a plain byte pipe, which never answers, give --modem transparent";
    return new Failure("modem", sought, `check the modem's power and ${wiring}; ${advice}`);
  }

  /** A greeting ends the attempt in progress. */
  private leftMs(): number {
    return this.greeted !== undefined ? 0 : Math.max(0, this.deadlineMs - this.waiter.clock.nowMs());
  }

  private line(baud: number): ProbeLine {
    const { port } = this;
    let question: Uint8Array = new Uint8Array(0);
    return {
      transport: port.transport,
      write: (bytes: Uint8Array): void => {
        question = bytes;
        if (this.leftMs() > 0) port.write(bytes);
      },
      readWith: (reader: (bytes: Uint8Array) => void): void => {
        reader(this.heard.get(baud) ?? new Uint8Array(0));
        port.readWith((bytes: Uint8Array): void => {
          const all = Buffer.concat([this.heard.get(baud) ?? new Uint8Array(0), bytes]).subarray(-KEPT_BYTES);
          this.heard.set(baud, all);
          this.echoed ||= question.length >= TELLING_BYTES && all.includes(Buffer.from(question));
          this.greeted ??= this.greeters.find(({ probe }) => all.includes(probe.greeting as string));
          reader(bytes);
        });
      },
      until: (condition: () => boolean, timeoutMs: number): Promise<boolean> =>
        this.waiter.until(() => condition() || this.greeted !== undefined, Math.min(timeoutMs, this.leftMs())),
      explain: (text: string): void => this.observer.progress(`${port.path}: ${text}`),
    };
  }
}

/** Finds the model and baud rate, as far as they are not given, and leaves the port open at that rate. */
export async function identify(port: CheckPort, given: Given, waiter: Waiter, observer: Observer): Promise<Identified> {
  const tcpPort = port.transport === "tcp" ? tcpAddress(port.path).port : undefined;
  const attempts = planProbes({ ...given, transport: port.transport, tcpPort });
  if (given.modem !== undefined && attempts.length === 0) {
    const driver = await loadDriver(given.modem);
    const baud = given.baud ?? driver.baud;
    await port.tune(driver, baud);
    return { driver, baud, identity: null };
  }
  const search = new Search(attempts, port, waiter, observer);
  const found = await search.run(given);
  if (found !== null) return found;
  const others = await port.otherPrograms();
  throw others === null
    ? search.failure(given)
    : Failure.from("port", `no modem answered on ${port.path}: ${others}`, "");
}

/** Where probing with these flags might make a modem transmit. */
export function probingCaveat({ modem, baud }: Given): string {
  if (modem !== undefined && planProbes({ modem, transport: "serial" }).length === 0) return "nothing is written";
  const pipe = "a transparent modem transmits whatever it is sent";
  const rate = baud === undefined ? "19200" : String(baud);
  const evologics = modem === undefined || modem === "evologics" ? ` unless it is up and at ${rate} baud` : "";
  return `only questions are sent, but ${pipe}, as does an EvoLogics in data mode${evologics}`;
}
