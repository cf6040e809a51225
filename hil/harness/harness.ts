import { lstatSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Timer } from "../../firmware-bridge/clock.js";
import { InputError } from "../../firmware-bridge/errors.js";
import type { AgentEvent } from "../../src/agent/api/wire.js";
import type { ReceivedMessage } from "../../src/agent/client.js";
import { type ModemPorts, openModemPorts, portLink } from "../ports/modem-ports.js";
import { Deliveries } from "../results/deliveries.js";
import { RoutingMeter, type RunResult, runResult } from "../results/result.js";
import type { ScenarioEvent } from "../scenario/schema.js";
import { directionsOf, faultOf, modemsOptions, nodeConfig, type Setup, writeScenarioKey } from "../scenario/setup.js";
import { eventsInOrder, type Offer } from "../scenario/traffic.js";
import { nodeDir, Sweeper, setAsideEarlierRun } from "../workspace.js";
import { CONTROL_SOCKET, type Mishap, serveControl } from "./control.js";
import { Vehicle } from "./vehicle.js";

export interface HarnessOptions {
  /** An existing directory, for the ports. */
  dir: string;
  /** An existing directory for the agents' `node-<id>` data directories, or null to run no agents. */
  dataDir: string | null;
  speed: number;
  checkBaud?: boolean;
  /** Ends every wait early. */
  signal?: AbortSignal;
  onRemark?(text: string): void;
  onEvent?(nodeId: number, event: AgentEvent): void;
}

const LOOK_EVERY_MS = 20;

function mishapOf({ powerOff, powerOn, wipe, fault, node, forS }: ScenarioEvent): Mishap {
  if (powerOff !== undefined) return { kind: "power-off", node: powerOff };
  if (powerOn !== undefined) return { kind: "power-on", node: powerOn, wipe };
  return { kind: fault, node, forS } as Mishap;
}

/** A scenario's modems on real ports, with a real agent process on each. Times are the scenario's. */
export class Harness {
  readonly deliveries: Deliveries;
  readonly vehicles: Vehicle[] = [];
  private readonly routing: RoutingMeter = new RoutingMeter();
  private readonly restarts: Map<number, Timer> = new Map();
  private startMs: number = Number.POSITIVE_INFINITY;
  private failure: { error: unknown } | null = null;
  private closing = false;

  private constructor(
    readonly setup: Setup,
    readonly modems: ModemPorts,
    private readonly options: HarnessOptions,
  ) {
    this.deliveries = new Deliveries(modems.all.map(({ id }) => id));
    modems.channel.motionStartMs = this.startMs;
  }

  /** Calls `work` at the scenario's time zero, once every agent is ready. No process or port is left afterwards. */
  static async run<T>(setup: Setup, options: HarnessOptions, work: (harness: Harness) => Promise<T>): Promise<T> {
    const { dir, speed, checkBaud } = options;
    let harness: Harness | undefined;
    const stopControl = await serveControl(dir, (mishap: Mishap): void => {
      if (harness === undefined || harness.closing)
        throw new InputError("the harness is starting or stopping; try again");
      harness.befall(mishap);
    });
    // Whatever else is in a port's place is the user's, and opening the port refuses it.
    const links = setup.scenario.nodes
      .map(({ id }): string => portLink(dir, id))
      .filter((link: string): boolean => lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink() !== false);
    const sweeper = new Sweeper([...links, join(dir, CONTROL_SOCKET)]);
    try {
      const onError = (error: unknown): void => harness?.fail(error);
      const modems = await openModemPorts({ ...modemsOptions(setup), dir, speed, checkBaud, onError });
      harness = new Harness(setup, modems, options);
      await harness.begin();
      return await work(harness);
    } finally {
      await harness?.close();
      stopControl();
      await sweeper.sweep();
    }
  }

  get interrupted(): boolean {
    return this.options.signal?.aborted === true;
  }

  nowMs(): number {
    return Math.max(0, this.modems.clock.nowMs() - this.startMs);
  }

  at(timeMs: number, action: () => void): void {
    this.modems.clock.after(timeMs - this.nowMs(), action);
  }

  vehicle(id: number): Vehicle {
    return this.vehicles[this.modems.all.indexOf(this.modems.modem(id))];
  }

  /** Resolves with the message's id, or null if it was refused. It may never, if the source stays off. */
  send(offer: Offer): Promise<string | null> {
    const entries = this.deliveries.offer(offer);
    return new Promise((answer) => {
      this.vehicle(offer.from).send(offer, (id: string | null): void => {
        this.deliveries.answered(entries, id);
        answer(id);
      });
    });
  }

  /** With `forS`, power comes back and a killed agent starts again after that long. */
  befall({ kind, node, forS, wipe }: Mishap): void {
    const modem = this.modems.modem(node);
    const vehicle: Vehicle | undefined = this.vehicle(node);
    if (kind === "kill" && vehicle === undefined)
      throw new InputError("this harness runs no agents; kill yours by hand");
    this.modems.clock.enter((): void => {
      if (this.closing) return;
      if (kind === "power-on" || kind === "power-off") this.restarts.get(node)?.cancel();
      if (kind === "power-on") {
        modem.powerOn();
        vehicle?.powerOn(wipe);
      } else if (kind === "power-off" || kind === "kill") {
        void vehicle?.process.stop("SIGKILL");
        if (kind === "power-off") modem.powerOff();
        const again = (): void => this.befall({ kind: "power-on", node });
        if (forS !== undefined || (kind === "kill" && modem.powered)) {
          this.restarts.set(node, this.modems.clock.after((forS ?? 0) * 1000, again));
        }
      } else {
        modem.inject(faultOf({ fault: kind, forS }));
      }
    });
  }

  /** Whether `done` came true before the time limit and before an interruption. Throws if an agent or port failed. */
  async until(done: () => boolean | Promise<boolean>, limitMs: number = Number.POSITIVE_INFINITY): Promise<boolean> {
    const untilMs = this.nowMs() + limitMs;
    while (!this.interrupted) {
      if (this.failure !== null) throw this.failure.error;
      if (await done()) return true;
      if (this.nowMs() >= untilMs) return false;
      await sleep(LOOK_EVERY_MS);
    }
    return false;
  }

  /** Waits for the queues to empty, which is when a duplicate would have shown. */
  async drain(limitMs: number): Promise<void> {
    const isEmpty = async (vehicle: Vehicle): Promise<boolean> => {
      const status = vehicle.ready ? await vehicle.client.status().catch((): null => null) : null;
      return status === null || status.queue.length + status.inbox.length === 0;
    };
    await this.until(async () => (await Promise.all(this.vehicles.map(isEmpty))).every(Boolean), limitMs);
  }

  result(): RunResult {
    return runResult(this.setup, this.deliveries, this.modems.channel.counts, this.routing.totalMs, this.nowMs());
  }

  private apply(event: ScenarioEvent): void {
    if (event.link === undefined) this.befall(mishapOf(event));
    else for (const change of directionsOf(event.link)) this.modems.channel.changeLink(change);
  }

  private fail(error: unknown): void {
    this.failure ??= { error };
  }

  private async begin(): Promise<void> {
    const { dataDir, onRemark } = this.options;
    if (dataDir !== null) {
      const aside = setAsideEarlierRun(dataDir);
      if (aside !== null) onRemark?.(`the data of an earlier run was moved to ${aside}`);
      const originUnixMs = Date.now();
      for (const { id } of this.modems.all) this.vehicles.push(this.makeVehicle(id, dataDir, originUnixMs));
      for (const vehicle of this.vehicles) vehicle.powerOn();
      await this.until((): boolean =>
        this.vehicles.every(({ ready, process }: Vehicle): boolean => ready || !process.wanted),
      );
    }
    this.modems.clock.enter((): void => {
      this.startMs = this.modems.clock.nowMs();
      this.modems.channel.motionStartMs = this.startMs;
      for (const event of eventsInOrder(this.setup.scenario)) {
        this.at(event.atS * 1000, (): void => this.apply(event));
      }
    });
  }

  private makeVehicle(id: number, dataDir: string, timeOriginUnixMs: number): Vehicle {
    // An agent tells the transport from its port.
    const { transport: _, modemSettings, ...config } = nodeConfig(this.setup, id);
    const keyFile = this.setup.scenario.fleetKey ? resolve(writeScenarioKey(dataDir)) : undefined;
    const place = { port: this.modems.port(id), dataDir: nodeDir(dataDir, id), keyFile };
    return new Vehicle({
      config: { ...config, ...place, modemSettings: modemSettings as Record<string, unknown> },
      speed: this.options.speed,
      timeOriginUnixMs,
      onFailure: (error: unknown): void => this.fail(error),
      onMessage: (message: ReceivedMessage): void => void this.deliveries.received(id, message, this.nowMs()),
      onEvent: (event: AgentEvent): void => {
        this.routing.note(id, event);
        this.options.onEvent?.(id, event);
      },
    });
  }

  private async close(): Promise<void> {
    this.closing = true;
    await Promise.all(this.vehicles.map((vehicle: Vehicle) => vehicle.process.stop("SIGTERM")));
    await this.modems.close();
  }
}
