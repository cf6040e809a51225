import { InputError } from "../../../firmware-bridge/errors.js";
import type { SendRequest } from "../../network/message.js";
import type { Arrival, BridgeSetup, Link } from "../bridges/bridge.js";
import { nameOf } from "../bridges/link-state.js";
import type { Source } from "../bridges/outflow.js";
import { MOOS_INFO_TOPIC as INFO_TOPIC } from "../config/bridge-topics.js";
import type { MoosSection } from "../config/moos-schema.js";
import type { Write } from "./client.js";
import { joinPairs, numberIn, splitPairs } from "./pairs.js";
import type { Receiver, Sender } from "./part.js";
import type { MoosMessage } from "./wire.js";

const TYPE = "seahop.NodeReport";
/** The keys that are text travel apart from the numbers when they change, and this often for a node that is new. */
const INFO_PERIOD_S = 600;
const MAX_INFO_LENGTH = 1000;
const MAX_REPORT_BYTES = 65_536;
const TIME_MODULUS = 2 ** 20;
const MAX_ALTITUDE_M = 800;

/** The fields of schemas/moos.proto, with their keys in a report. */
const KEYS = {
  x: "X",
  y: "Y",
  speed_mps: "SPD",
  heading_deg: "HDG",
  depth_m: "DEP",
  lat: "LAT",
  lon: "LON",
  altitude_m: "ALTITUDE",
};
const SPELLINGS: Map<string, string> = new Map(
  Object.entries({ SPEED: "SPD", HEADING: "HDG", DEPTH: "DEP", ALT: "ALTITUDE", UTC_TIME: "TIME", LEN: "LENGTH" }),
);
const NOT_INFO = ["NAME", "TIME", ...Object.values(KEYS)];

function usualKey(key: string): string {
  return SPELLINGS.get(key.toUpperCase()) ?? key.toUpperCase();
}

/** pNodeReporter writes pairs, or a JSON object. */
function readReport(data: Buffer): Map<string, string> {
  if (data.length > MAX_REPORT_BYTES) throw new InputError(`it is over ${MAX_REPORT_BYTES} bytes`);
  const text = data.toString().trim();
  const pairs = text.startsWith("{") ? Object.entries(JSON.parse(text)) : splitPairs(text);
  return new Map(pairs.map(([key, value]) => [usualKey(key), String(value)]));
}

function numbersOf(report: Map<string, string>, writtenS: number): Record<string, number | undefined> {
  const value = Object.fromEntries(Object.entries(KEYS).map(([field, key]) => [field, numberIn(report.get(key))]));
  const { x, y, lat, lon, speed_mps, heading_deg, altitude_m = -1 } = value;
  const placed = (x !== undefined && y !== undefined) || (lat !== undefined && lon !== undefined);
  if (!placed || speed_mps === undefined || heading_deg === undefined) {
    throw new InputError("a node report needs SPD, HDG, and either X and Y or LAT and LON");
  }
  const tenths = Math.floor(10 * (numberIn(report.get("TIME")) ?? writtenS));
  return {
    ...value,
    heading_deg: ((heading_deg % 360) + 360) % 360,
    // An altimeter with no echo gives a value out of range. The position is still good.
    altitude_m: altitude_m >= 0 && altitude_m <= MAX_ALTITUDE_M ? altitude_m : undefined,
    time_tenths: ((tenths % TIME_MODULUS) + TIME_MODULUS) % TIME_MODULUS,
  };
}

/** Carries `NODE_REPORT_LOCAL` here into `NODE_REPORT` on other nodes. */
export class NodeReports implements Sender, Receiver {
  readonly variables: string[] = ["NODE_REPORT_LOCAL"];
  /** Reports pile up while MOOSDB is away, and after 14 hours one would get a wrong time. */
  readonly maxAgeS = 3600;
  private readonly sources: Record<"numbers" | "info", Source>;
  private readonly infoByNode: Map<number, [string, string][]> = new Map();
  private sentInfo: { text: string; atMs: number } = { text: "", atMs: 0 };

  constructor(
    private readonly setup: BridgeSetup,
    private readonly options: MoosSection["nodeReports"],
  ) {
    const source = { name: this.variables[0], intervalS: options.intervalS };
    this.sources = { numbers: { ...source }, info: { ...source } };
  }

  hear({ data, time }: MoosMessage, fresh: boolean, link: Link): void {
    if (!fresh) return;
    // The text goes first, so that the first report to arrive is complete.
    this.offerInfo(data, link);
    const { to, priority, reliable, intervalS, ttlS = Math.max(120, 4 * intervalS) } = this.options;
    const make = (): SendRequest => {
      const report = readReport(data);
      const packed = this.setup.types.encode(TYPE, numbersOf(report, time));
      this.checkName(report.get("NAME"), link);
      return { to, priority, reliable, ttlS, newestOnly: true, ...packed };
    };
    link.outflow.offer({ source: this.sources.numbers, bytes: data.length, make });
  }

  wants(topic: string | null): boolean {
    return topic === TYPE || topic === INFO_TOPIC;
  }

  writes({ topic, from, value, undecoded, text = "" }: Arrival, clockS: number): Write[] {
    if (topic === INFO_TOPIC) {
      const pairs = splitPairs(text.slice(0, MAX_INFO_LENGTH)).filter(([key]) => !NOT_INFO.includes(usualKey(key)));
      this.infoByNode.set(from, pairs);
      return [];
    }
    if (value === undefined) throw new InputError(`${undecoded}`);
    const numbers = value as Record<string, number>;
    const laps = Math.round((10 * clockS - numbers.time_tenths) / TIME_MODULUS);
    const origin = nameOf(this.setup.config.names, from);
    const given = Object.entries(KEYS).filter(([field]) => field in numbers);
    const report = joinPairs([
      ["NAME", origin],
      ...given.map(([field, key]): [string, number] => [key, Number(numbers[field].toFixed(6))]),
      ["TIME", (numbers.time_tenths + laps * TIME_MODULUS) / 10],
      ...(this.infoByNode.get(from) ?? []),
    ]);
    return [{ variable: "NODE_REPORT", value: report, origin }];
  }

  private checkName(name: string | undefined, link: Link): void {
    const { id, names } = this.setup.config;
    if (name === undefined || name === names[id]) return;
    link.warn(`the mission calls this vehicle ${name.slice(0, 40)}, and others will see ${names[id]}; correct names`);
  }

  private offerInfo(data: Buffer, link: Link): void {
    const { to, priority, keys } = this.options;
    let text = "";
    const make = (): SendRequest | null => {
      const wanted = keys.map(usualKey).filter((key) => !NOT_INFO.includes(key));
      text = joinPairs([...readReport(data)].filter(([key]) => wanted.includes(key)));
      const repeat = text !== "" && performance.now() - this.sentInfo.atMs > 1000 * INFO_PERIOD_S;
      if (text === this.sentInfo.text && !repeat) return null;
      if (text.length > MAX_INFO_LENGTH) {
        throw new InputError(`its text is over ${MAX_INFO_LENGTH} characters; list fewer keys`);
      }
      return { to, priority, topic: INFO_TOPIC, newestOnly: true, ttlS: INFO_PERIOD_S, payload: Buffer.from(text) };
    };
    const queued = (): void => {
      this.sentInfo = { text, atMs: performance.now() };
    };
    link.outflow.offer({ source: this.sources.info, bytes: data.length, make, queued });
  }
}
