import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ZodObject } from "zod";
import type { ModemDriver, ModemProfile } from "../../firmware-bridge/modem.js";
import { loadDriver } from "../../firmware-bridge/registry.js";
import { type AccessMode, NODE_DEFAULTS, type NodeConfig, type Order } from "../../src/network/config.js";
import type { LinkOverride } from "../channel/channel.js";
import type { Fault, FaultKind } from "../line/emulated-modem.js";
import type { ModemsOptions } from "../modems.js";
import { seededBytes } from "../random.js";
import type { Scenario, ScenarioEvent, ScenarioLink } from "./schema.js";

/** For `fleetKey: true`. It is the same in every run, and no secret. */
export const SCENARIO_KEY: Uint8Array = new Uint8Array(seededBytes(0, "fleet key"));

/** What can differ between runs of one scenario. */
export interface RunChoices {
  seed?: number;
  order?: Order;
  access?: AccessMode;
  modem?: string;
  arrayReceiver?: boolean;
  transport?: "serial" | "tcp";
  tdma?: Scenario["tdma"];
}

/** A scenario with a run's choices applied: the same for the simulator and for real processes. */
export interface Setup {
  scenario: Scenario;
  seed: number;
  order: Order;
  access: AccessMode;
  driver: ModemDriver;
}

/** The emulator sees all of a scenario's `modemSettings`; the driver sees the keys that it has too. */
export function driverPart(driver: ModemDriver, settings: Record<string, unknown>): Record<string, unknown> {
  const { shape } = driver.settings as ZodObject;
  return Object.fromEntries(Object.entries(settings).filter(([key]): boolean => Object.hasOwn(shape, key)));
}

export async function prepare(written: Scenario, choices: RunChoices): Promise<Setup> {
  const { seed = 1, order = NODE_DEFAULTS.order, access = NODE_DEFAULTS.access, modem = written.modem } = choices;
  // Settings, baud rate and transport belong to the modem that the scenario names.
  const base: Scenario =
    modem === written.modem ? written : { ...written, modem, modemSettings: {}, baud: undefined, transport: "serial" };
  const { arrayReceiver = base.arrayReceiver, transport = base.transport } = choices;
  const scenario = { ...base, arrayReceiver, transport, tdma: { ...base.tdma, ...choices.tdma } };
  return { scenario, seed, order, access, driver: await loadDriver(modem) };
}

export function profileOf({ scenario, driver }: Setup): ModemProfile {
  const settings = driver.settings.parse(driverPart(driver, scenario.modemSettings));
  return driver.profile(settings, scenario.baud ?? driver.baud, scenario.transport);
}

export function directionsOf({ between, from = 0, to = 0, ...rest }: ScenarioLink): LinkOverride[] {
  return (between ? [between, between.toReversed()] : [[from, to]]).map(([a, b]) => ({ from: a, to: b, ...rest }));
}

/** A size that the modem's frames cannot hold counts as a full frame. */
function frameAirtimeMs(setup: Setup, bytes: number): number {
  const profile = profileOf(setup);
  return profile.airtimeMs([Math.min(bytes, profile.frameBytes)]);
}

export function modemsOptions(setup: Setup): ModemsOptions {
  const { scenario, seed } = setup;
  const { modem, modemSettings: settings, baud, transport, hostLatencyS, arrayReceiver } = scenario;
  const { rangeM, interferenceM, loss, fading, lossAtBytes, deafS, reverbS, soundSpeedMPerS } = scenario;
  return {
    ...{ modem, settings, baud, transport, hostLatencyS, arrayReceiver, seed },
    ...{ rangeM, interferenceM, loss, fading, deafS, reverbS, soundSpeedMPerS },
    lossAtAirtimeMs: lossAtBytes === undefined ? undefined : frameAirtimeMs(setup, lossAtBytes),
    links: scenario.links.flatMap(directionsOf),
    nodes: scenario.nodes.map(({ id, at, path }) => ({ id, at, path })),
  };
}

/** Agents and `replay --key-file` read the key from a file. Returns its path. */
export function writeScenarioKey(dir: string): string {
  const path = join(dir, "scenario.key");
  writeFileSync(path, `${Buffer.from(SCENARIO_KEY).toString("hex")}\n`, { mode: 0o600 });
  return path;
}

/** Only `tdma` is told of the fleet and its range. Under `adaptive` a node has its id, its modem and the defaults. */
export function nodeConfig({ scenario, order, access, driver }: Setup, id: number): NodeConfig {
  const config: NodeConfig = {
    ...structuredClone(NODE_DEFAULTS),
    id,
    modem: driver.name,
    transport: scenario.transport,
    baud: scenario.baud ?? driver.baud,
    modemSettings: driver.settings.parse(driverPart(driver, scenario.modemSettings)),
    order,
    access,
    dutyCycle: scenario.dutyCycle,
    replyDelayS: scenario.replyDelayS ?? null,
    topics: (scenario.topics ?? []).map((name: string) => ({ name })),
  };
  if (access !== "tdma") return config;
  const { slots = scenario.nodes.map((node) => node.id).sort((a, b) => a - b), slotS, guardS } = scenario.tdma;
  return { ...config, rangeM: scenario.rangeM, tdma: { slots, slotS: slotS ?? null, guardS: guardS ?? null } };
}

/** For an event that has a `fault`. */
export function faultOf({ fault, forS }: Pick<ScenarioEvent, "fault" | "forS">): Fault {
  return { kind: fault as FaultKind, durationMs: forS === undefined ? undefined : forS * 1000 };
}
