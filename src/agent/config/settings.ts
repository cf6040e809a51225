import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import { type ZodType, z } from "zod";
import { InputError } from "../../../firmware-bridge/errors.js";
import { transportOf } from "../../../firmware-bridge/link/index.js";
import type { ModemDriver } from "../../../firmware-bridge/modem.js";
import { loadDriver, MODEM_NAMES } from "../../../firmware-bridge/registry.js";
import type { NodeConfig } from "../../network/config.js";
import { firstMistake, type KeyPath, keyName, type Mistake } from "../../text/mistake.js";
import { crossCheck } from "./cross-check.js";
import { type AgentConfig, type CheckedConfig, configSchema } from "./schema.js";

/** A config that has passed every check, with defaults filled in and paths made absolute. */
export interface Settings {
  config: CheckedConfig;
  driver: ModemDriver;
}

/** Where the values came from: it words a mistake, and anchors relative paths. */
interface Origin {
  mistake(path: KeyPath, text: string): InputError;
  directoryOf(key: string): string;
}

const REQUIRED_FLAGS = { id: "--id N", modem: "--modem NAME", port: "--port PATH", dataDir: "--data DIR" };

/** Such a name stands for a file of this package's `schemas` directory. */
const SHIPPED_SCHEMA = /^seahop\/(fleet|moos)\.proto$/;
const MOOS_SCHEMA = "seahop/moos.proto";

interface SectionModule {
  schema: ZodType;
  mistakes(section: unknown, config: CheckedConfig): Iterable<Mistake>;
}

const BRIDGE_SECTIONS: Record<string, () => Promise<SectionModule>> = {
  mqtt: () => import("./mqtt-schema.js"),
  ros: () => import("./ros-schema.js"),
  moos: () => import("./moos-schema.js"),
};

function parse<T>(schema: ZodType<T>, value: unknown, path: KeyPath, origin: Origin): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const mistake = firstMistake(schema, value, result.error.issues);
  throw origin.mistake([...path, ...mistake.path], mistake.text);
}

function anchorPaths(config: CheckedConfig, origin: Origin): void {
  const anchor = (key: string, path: string): string =>
    resolve(origin.directoryOf(key), path.replace(/^~(?=\/)/, homedir));
  const { tcp, mqtt, ros } = config;
  config.dataDir = anchor("dataDir", config.dataDir);
  if (transportOf(config.port) === "serial") config.port = anchor("port", config.port);
  config.keyFile &&= anchor("keyFile", config.keyFile);
  config.schemas = config.schemas.map((file) => (SHIPPED_SCHEMA.test(file) ? file : anchor("schemas", file)));
  if (tcp?.tokenFile) tcp.tokenFile = anchor("tcp", tcp.tokenFile);
  if (mqtt?.passwordFile) mqtt.passwordFile = anchor("mqtt", mqtt.passwordFile);
  if (mqtt?.caFile) mqtt.caFile = anchor("mqtt", mqtt.caFile);
  if (ros) ros.setup = ros.setup.map((file) => anchor("ros", file));
  if (ros?.python.includes("/")) ros.python = anchor("ros", ros.python);
}

/** Replaces each bridge's section with its checked form, and returns what is wrong between its keys. */
async function settleBridges(config: CheckedConfig, origin: Origin): Promise<Mistake[]> {
  const found: Mistake[] = [];
  for (const [key, load] of Object.entries(BRIDGE_SECTIONS)) {
    const section = config[key as keyof CheckedConfig];
    if (section === undefined) continue;
    const { schema, mistakes } = await load();
    const checked = parse(schema, section, [key], origin);
    Object.assign(config, { [key]: checked });
    found.push(...mistakes(checked, config));
  }
  return found;
}

async function settle(values: unknown, origin: Origin, own?: ModemDriver): Promise<Settings> {
  const config = parse(configSchema, values, [], origin) as CheckedConfig;
  const name = parse(z.enum(own ? [own.name] : MODEM_NAMES), config.modem, ["modem"], origin);
  const driver = own ?? (await loadDriver(name));
  const modemSettings = parse(driver.settings, config.modemSettings, ["modemSettings"], origin);
  config.modemSettings = modemSettings as Record<string, unknown>;
  const [mistake] = [...crossCheck(config, driver), ...(await settleBridges(config, origin))];
  if (mistake) throw origin.mistake(mistake.path, mistake.text);
  if (config.moos?.nodeReports.enabled && !config.schemas.includes(MOOS_SCHEMA)) config.schemas.push(MOOS_SCHEMA);
  anchorPaths(config, origin);
  return { config, driver };
}

const PROGRAM: Origin = {
  mistake: (path, text) => new InputError(`${keyName(path) || "the config"} ${text}`),
  directoryOf: () => ".",
};

/** Settings from an object, optionally for a driver that is not one of the built-in ones. */
export function settingsOf(config: AgentConfig, driver?: ModemDriver): Promise<Settings> {
  return settle(config, PROGRAM, driver);
}

/** A section whose keys are all commented out reads as null, and means the same as no section. */
function withoutEmptySections(values: object): Record<string, unknown> {
  const lists = ["names", "staticRoutes", "schemas"];
  const sections = [
    "modemSettings",
    "tdma",
    "queue",
    "inbox",
    "logs",
    "tcp",
    ...Object.keys(BRIDGE_SECTIONS),
    ...lists,
  ];
  return Object.fromEntries(Object.entries(values).filter(([key, value]) => value !== null || !sections.includes(key)));
}

/** Settings from a file, if any, with flags over it. Paths in the file are relative to the file. */
export async function loadSettings(file: string | undefined, given: Partial<AgentConfig>): Promise<Settings> {
  const flags = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  // The YAML parser is loaded only when there is a file for it.
  const document = file === undefined ? null : (await import("../../text/document.js")).SourceDocument.read(file);
  const written = document?.check(z.custom<object>(isSection, "write `key: value` lines; seahop init shows how")) ?? {};
  const values = { ...withoutEmptySections(written), ...flags };
  const inFile = (key: PropertyKey): boolean => document !== null && !Object.hasOwn(flags, key);
  return settle(values, {
    directoryOf: (key) => (inFile(key) ? dirname(file as string) : "."),
    mistake: (path, text) => {
      const flag = REQUIRED_FLAGS[path[0] as keyof typeof REQUIRED_FLAGS];
      const words = flag && !(path[0] in values) ? `is missing; give ${flag}, or set it in a config file` : text;
      return (document !== null && inFile(path[0]) ? document : PROGRAM).mistake(path, words);
    },
  });
}

function isSection(value: unknown): boolean {
  return typeof value === "object" && !Array.isArray(value);
}

/** The part that the node is told. It holds no path and no secret. */
export function nodeConfigOf({ config, driver }: Settings): NodeConfig {
  const { id, modem, modemSettings, order, access, tdma, rangeM, dutyCycle, listenOnly } = config;
  const { staticRoutes, ttlS, queue, inbox } = config;
  const link = { transport: transportOf(config.port), baud: config.baud ?? driver.baud };
  const channel = { order, access, tdma, rangeM, dutyCycle, listenOnly };
  return {
    id,
    modem,
    modemSettings,
    ...link,
    ...channel,
    staticRoutes,
    replyDelayS: null,
    topics: [],
    ttlS,
    queue,
    inbox,
  };
}
