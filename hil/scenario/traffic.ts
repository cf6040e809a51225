import type { Priority } from "../../src/network/config.js";
import type { Destination, SendRequest } from "../../src/network/message.js";
import { randomBytes, randomInteger, seededBytes, seededRandom } from "../random.js";
import type { Flow, Scenario, ScenarioEvent } from "./schema.js";

/** One message that a vehicle's software hands to its node. */
export interface Offer extends Pick<SendRequest, "topic" | "newestOnly" | "reliable" | "receipt"> {
  /** Its place in the scenario's `traffic`. */
  flow?: number;
  atMs: number;
  from: number;
  to: Destination;
  payload: Uint8Array;
  ttlS: number;
  priority: Priority;
}

type Draft = Omit<Offer, "payload"> & { bytes: number };

const COUNTER_BYTES = 4;

export function requestOf({ atMs: _at, from: _from, flow: _flow, ...request }: Offer): SendRequest {
  return request;
}

export function sizeRange({ bytes }: Flow): [number, number] {
  return typeof bytes === "number" ? [bytes, bytes] : bytes;
}

export function eventsInOrder(scenario: Scenario): ScenarioEvent[] {
  return scenario.events.toSorted((a: ScenarioEvent, b: ScenarioEvent): number => a.atS - b.atS);
}

function* draftsOf(flow: Flow, from: number, untilS: number, random: () => number): Generator<Draft> {
  const destinations: Destination[] = flow.to === "all" ? ["all"] : [flow.to].flat().filter((to) => to !== from);
  const {
    ttlS,
    priority,
    topic,
    newestOnly,
    reliable,
    receipt,
    everyS,
    periodS,
    count = Number.POSITIVE_INFINITY,
  } = flow;
  const options = { ttlS, priority, topic, newestOnly, reliable, receipt };
  let atS = flow.startS;
  for (let made = 0; made < count; made++) {
    if (everyS !== undefined) atS -= everyS * Math.log(1 - random());
    if (periodS !== undefined) atS = flow.startS + made * periodS;
    if (atS > untilS) return;
    const to = destinations[randomInteger(random, 0, destinations.length - 1)];
    yield { atMs: atS * 1000, from, to, bytes: randomInteger(random, ...sizeRange(flow)), ...options };
  }
}

/** A vehicle without power makes no messages. Events come before messages of the same instant. */
function whilePowered(drafts: Draft[], events: ScenarioEvent[]): Draft[] {
  const off: Set<number> = new Set();
  let next = 0;
  return drafts.filter(({ atMs, from }: Draft): boolean => {
    for (; next < events.length && events[next].atS * 1000 <= atMs; next++) {
      const { powerOff, powerOn } = events[next];
      if (powerOff !== undefined) off.add(powerOff);
      if (powerOn !== undefined) off.delete(powerOn);
    }
    return !off.has(from);
  });
}

/**
 * Every message of a run, in order of time. It depends on the scenario and the seed alone. Payloads look random, and
 * those of one source and size differ for as long as that size allows: 256 of one byte, 65,536 of two.
 */
export function offeredTraffic(scenario: Scenario, seed: number): Offer[] {
  const drafts = scenario.traffic.flatMap((flow: Flow, index: number): Draft[] =>
    [flow.from].flat().flatMap((from: number, place: number): Draft[] => {
      const own = draftsOf(flow, from, scenario.durationS, seededRandom(seed, "traffic", index, place));
      return Array.from(own, (draft: Draft): Draft => ({ ...draft, flow: index }));
    }),
  );
  drafts.sort((a: Draft, b: Draft): number => a.atMs - b.atMs);
  const random = seededRandom(seed, "payloads");
  const counters: Map<string, number> = new Map();
  return whilePowered(drafts, eventsInOrder(scenario)).map(({ bytes, ...offer }: Draft): Offer => {
    const key = `${offer.from} ${bytes}`;
    const counter = (counters.get(key) ?? seededBytes(seed, "counter", key).readUInt32LE()) + 1;
    counters.set(key, counter);
    const payload = randomBytes(random, bytes);
    for (let at = 0; at < Math.min(bytes, COUNTER_BYTES); at++) payload[at] = counter >>> (8 * at);
    return { ...offer, payload };
  });
}
