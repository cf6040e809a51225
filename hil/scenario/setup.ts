import type { ZodObject } from "zod";
import type { ModemDriver } from "../../firmware-bridge/modem.js";
import { loadDriver } from "../../firmware-bridge/registry.js";
import { type AccessMode, NODE_DEFAULTS, type NodeConfig, type Order } from "../../src/network/config.js";
import type { LinkOverride } from "../channel/channel.js";
import type { Fault, FaultKind } from "../line/emulated-modem.js";
import type { ModemsOptions } from "../modems.js";
import type { Scenario, ScenarioEvent } from "./schema.js";

/** What can differ between runs of one scenario. */
export interface RunChoices {
  seed?: number;
  order?: Order;
  access?: AccessMode;
  modem?: string;
  arrayReceiver?: boolean;
  transport?: "serial" | "tcp";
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
  return { scenario: { ...base, arrayReceiver, transport }, seed, order, access, driver: await loadDriver(modem) };
}

export function modemsOptions({ scenario, seed }: Setup): ModemsOptions {
  const { modem, modemSettings: settings, baud, transport, rangeM, loss, soundSpeedMPerS, arrayReceiver } = scenario;
  const links = scenario.links.flatMap(({ between, from = 0, to = 0, ...rest }): LinkOverride[] =>
    (between ? [between, between.toReversed()] : [[from, to]]).map(([a, b]) => ({ from: a, to: b, ...rest })),
  );
  const nodes = scenario.nodes.map(({ id, at, path }) => ({ id, at, path }));
  return { modem, settings, baud, transport, seed, rangeM, loss, links, soundSpeedMPerS, arrayReceiver, nodes };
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
  };
  if (access !== "tdma") return config;
  const { slots = scenario.nodes.map((node) => node.id).sort((a, b) => a - b), slotS, guardS } = scenario.tdma;
  return { ...config, rangeM: scenario.rangeM, tdma: { slots, slotS: slotS ?? null, guardS: guardS ?? null } };
}

/** For an event that has a `fault`. */
export function faultOf({ fault, forS }: Pick<ScenarioEvent, "fault" | "forS">): Fault {
  return { kind: fault as FaultKind, durationMs: forS === undefined ? undefined : forS * 1000 };
}
