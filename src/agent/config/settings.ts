import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { InputError } from "../../../firmware-bridge/errors.js";
import { transportOf } from "../../../firmware-bridge/link/index.js";
import type { ModemDriver } from "../../../firmware-bridge/modem.js";
import type { NodeConfig } from "../../network/config.js";
import { type KeyPath, keyName } from "../../text/mistake.js";
import { MessageTypes } from "../message-types.js";
import { BRIDGE_SECTIONS, Review } from "./review.js";
import { type AgentConfig, type CheckedConfig, topicsOf } from "./schema.js";

/** A config that has passed every check, with defaults filled in and paths made absolute. */
export interface Settings {
  config: CheckedConfig;
  driver: ModemDriver;
  types: MessageTypes;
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

/** A config that has been checked, whether or not it is right. */
export class Draft {
  constructor(
    readonly review: Review,
    private readonly origin: Origin,
  ) {
    const { config } = review;
    if (config.moos?.nodeReports.enabled && !config.schemas.includes(MOOS_SCHEMA)) config.schemas.push(MOOS_SCHEMA);
    anchorPaths(config, origin);
  }

  /** A line for each mistake, or for each under these keys, in the order of the file. */
  mistakes(keys?: readonly PropertyKey[]): string[] {
    const lineOf = (text: string): number => Number(/ line (\d+): /.exec(text)?.[1] ?? Number.MAX_SAFE_INTEGER);
    const found = this.review.mistakes.filter(({ path }) => keys?.includes(path[0]) ?? true);
    const lines = found.map(({ path, text }) => this.origin.mistake(path, text).message);
    return lines.sort((a, b) => lineOf(a) - lineOf(b));
  }

  /** Throws the first mistake, if there is any. */
  async settings(): Promise<Settings> {
    const [first, ...others] = this.mistakes();
    if (others.length > 0) throw new InputError(`${first} (seahop check lists the other mistakes)`);
    if (first !== undefined) throw new InputError(first);
    const { config, driver } = this.review;
    return { config, driver: driver as ModemDriver, types: await MessageTypes.load(config.schemas) };
  }
}

const PROGRAM: Origin = {
  mistake: (path, text) => new InputError(`${keyName(path) || "the config"} ${text}`),
  directoryOf: () => ".",
};

/** Settings from an object, optionally for a driver that is not one of the built-in ones. */
export async function settingsOf(config: AgentConfig, driver?: ModemDriver): Promise<Settings> {
  return new Draft(await Review.of(config ?? {}, driver), PROGRAM).settings();
}

/** A section whose keys are all commented out reads as null, and means the same as no section. */
function withoutEmptySections(values: object): Record<string, unknown> {
  const lists = ["names", "staticRoutes", "topics", "schemas"];
  const sections = [
    "modemSettings",
    "tdma",
    "positions",
    "queue",
    "inbox",
    "logs",
    "tcp",
    ...Object.keys(BRIDGE_SECTIONS),
    ...lists,
  ];
  return Object.fromEntries(Object.entries(values).filter(([key, value]) => value !== null || !sections.includes(key)));
}

/** A file, if any, with flags over it. Paths in the file are relative to the file. */
export async function loadDraft(file: string | undefined, given: Partial<AgentConfig>): Promise<Draft> {
  const flags = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  // The YAML parser is loaded only when there is a file for it.
  const document = file === undefined ? null : (await import("../../text/document.js")).SourceDocument.read(file);
  const written = document?.check(z.custom<object>(isSection, "write `key: value` lines; seahop init shows how")) ?? {};
  const values = { ...withoutEmptySections(written), ...flags };
  const inFile = (key: PropertyKey): boolean => document !== null && !Object.hasOwn(flags, key);
  return new Draft(await Review.of(values), {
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
export function nodeConfigOf({ config, driver, types }: Settings): NodeConfig {
  const { id, modem, modemSettings, order, access, tdma, rangeM, dutyCycle, listenOnly, replyDelayS } = config;
  const { staticRoutes, ttlS, queue, inbox } = config;
  const link = { transport: transportOf(config.port), baud: config.baud ?? driver.baud };
  const channel = { order, access, tdma, rangeM, dutyCycle, listenOnly, replyDelayS };
  const messages = { topics: types.nodeTopics(topicsOf(config)), ttlS, queue, inbox };
  return { id, modem, modemSettings, ...link, ...channel, staticRoutes, ...messages };
}
