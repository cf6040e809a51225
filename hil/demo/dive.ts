import type { RunError } from "../../firmware-bridge/errors.js";
import { isOutage, type OutgoingMessage, type ReceivedMessage } from "../../src/agent/client.js";
import type { AgentConfig } from "../../src/agent/config/schema.js";
import type { Harness } from "../harness/harness.js";
import { Vehicle } from "../harness/vehicle.js";
import { defineScenario } from "../scenario/load.js";
import type { Scenario } from "../scenario/schema.js";
import { writeScenarioKey } from "../scenario/setup.js";
import { nodeDir } from "../workspace.js";
import { SHIP } from "./commentary.js";
import { sonarPicture } from "./sonar-picture.js";
import { lanesOf, type SurveyBox, SurveyPlan } from "./survey-plan.js";

export const NAMES: Record<number, string> = { 1: "ship", 2: "petrel", 3: "skua", 4: "fulmar" };
/** It is out of the ship's range, so its messages go by node 2. */
export const FAR_VEHICLE = 3;

const BOXES: Record<number, SurveyBox> = {
  2: { west: 680, south: -160, lanes: 4, laneLengthM: 320, depthM: 40 },
  3: { west: 1420, south: -60, lanes: 4, laneLengthM: 360, depthM: 60 },
  4: { west: 120, south: 330, lanes: 5, laneLengthM: 280, depthM: 30 },
};
const SHIP_AT = { lat: 57.12, lon: -1.9 };
const METRES_PER_DEGREE = 111_195;
const POSITION_EVERY_S = 30;
const STATUS_EVERY_S = 120;
const BATTERY_LASTS_S = 36_000;

/** A ship and three vehicles that survey boxes, on links that lose a tenth of their frames. */
export function diveScenario(): Promise<Scenario> {
  const vehicles = Object.entries(BOXES).map(([id, box]) => ({
    id: Number(id),
    path: lanesOf(box) as [number, number, number, number][],
  }));
  return defineScenario({
    modem: "nm3",
    rangeM: 1200,
    loss: 0.1,
    durationS: 86_400,
    links: [],
    traffic: [],
    events: [],
    nodes: [{ id: SHIP, at: [0, 0, 5] }, ...vehicles],
  });
}

export interface DiveOptions {
  /** For the agents' data directories and the fleet key. */
  dir: string;
  speed: number;
  /** The port of the ship's page. 0 takes any free one. */
  pagePort: number;
  onMessage?(node: number, message: ReceivedMessage): void;
}

/** Real agents with a fleet key on a harness's modems, and the software of the vehicles that carry them. */
export class Dive {
  private readonly plans: Map<number, SurveyPlan> = new Map();
  private failure: { error: unknown } | null = null;

  /** The harness must run no agents of its own. It stops these when it ends. */
  constructor(
    readonly harness: Harness,
    private readonly options: DiveOptions,
  ) {
    const shared = { speed: options.speed, timeOriginUnixMs: Date.now(), onEvent: (): void => {} };
    const onFailure = (error: RunError): void => this.fail(error);
    const keyFile = writeScenarioKey(options.dir);
    for (const { id, path } of harness.setup.scenario.nodes) {
      if (path !== undefined) this.plans.set(id, new SurveyPlan(path));
      const onMessage = (message: ReceivedMessage): void => this.obey(id, message);
      harness.vehicles.push(new Vehicle({ ...shared, config: this.configOf(id, keyFile), onFailure, onMessage }));
    }
  }

  /** Switches nodes on, and resolves when their agents answer. */
  async launch(ids: number[]): Promise<void> {
    for (const node of ids) this.harness.befall({ kind: "power-on", node });
    await this.until(() => ids.every((id) => this.harness.vehicle(id).ready));
  }

  /** As the harness's, and it throws if one of these agents fails. */
  until(done: () => boolean | Promise<boolean>, limitMs?: number): Promise<boolean> {
    return this.harness.until((): boolean | Promise<boolean> => {
      if (this.failure !== null) throw this.failure.error;
      return done();
    }, limitMs);
  }

  /** From now on, each vehicle that is running reports its position and status to the ship. */
  beginReports(): void {
    for (const id of this.plans.keys()) {
      this.every(POSITION_EVERY_S, id * 5, () => this.sendPosition(id));
      this.every(STATUS_EVERY_S, id * 5, () => this.sendStatus(id));
    }
  }

  every(periodS: number, firstInS: number, action: (count: number) => void, count: number = 0): void {
    this.harness.at(this.harness.nowMs() + firstInS * 1000, (): void => {
      action(count);
      this.every(periodS, periodS, action, count + 1);
    });
  }

  sendPicture(number: number): void {
    this.send(FAR_VEHICLE, {
      to: SHIP,
      topic: `wreck-${number + 1}.png`,
      payload: sonarPicture(number),
      priority: "low",
    });
  }

  /** A vehicle that is switched off sends nothing. */
  send(from: number, message: OutgoingMessage): void {
    const { ready, client } = this.harness.vehicle(from);
    if (ready) client.send(message).catch((error: unknown) => isOutage(error) || this.fail(error));
  }

  private configOf(id: number, keyFile: string): AgentConfig {
    const { dir, pagePort } = this.options;
    const topics = ["seahop.Position", "seahop.Status"].map((name) => ({ name, newestOnly: true }));
    const fleet = {
      modem: this.harness.setup.driver.name,
      names: NAMES,
      keyFile,
      schemas: ["seahop/fleet.proto"],
      topics,
    };
    const topside = id === SHIP && { tcp: { port: pagePort }, positions: { here: [SHIP_AT.lat, SHIP_AT.lon] } };
    return { id, port: this.harness.modems.port(id), dataDir: nodeDir(dir, id), ...fleet, ...topside };
  }

  private fail(error: unknown): void {
    this.failure ??= { error };
  }

  private obey(id: number, message: ReceivedMessage): void {
    this.options.onMessage?.(id, message);
    const [plan, command] = [this.plans.get(id), message.text?.trim().toUpperCase()];
    if (plan === undefined) return;
    if (command === "ABORT") plan.abort(this.harness.nowMs() / 1000);
    else if (command === "RESUME") plan.resume(this.harness.nowMs() / 1000);
    else if (command !== "REPORT") return;
    this.harness.modems.channel.move(id, { path: plan.path });
    this.sendStatus(id);
  }

  private sendPosition(id: number): void {
    const [plan, nowS] = [this.plans.get(id) as SurveyPlan, this.harness.nowMs() / 1000];
    const [[x, y, depthM], [nextX, nextY]] = [plan.at(nowS), plan.at(nowS + 1)];
    const speedMps = Math.hypot(nextX - x, nextY - y);
    const value = {
      lat: SHIP_AT.lat + y / METRES_PER_DEGREE,
      lon: SHIP_AT.lon + x / METRES_PER_DEGREE / Math.cos((SHIP_AT.lat * Math.PI) / 180),
      depth_m: depthM,
      speed_mps: speedMps,
      ...(speedMps > 0 && { heading_deg: ((Math.atan2(nextX - x, nextY - y) * 180) / Math.PI + 360) % 360 }),
    };
    this.send(id, { to: SHIP, type: "seahop.Position", value });
  }

  private sendStatus(id: number): void {
    const state = this.plans.get(id)?.aborted ? "ABORTED" : "MISSION";
    const battery = Math.max(0, 100 - 4 * id - (100 * this.harness.nowMs()) / 1000 / BATTERY_LASTS_S);
    this.send(id, { to: SHIP, type: "seahop.Status", value: { state, battery_percent: battery } });
  }
}
