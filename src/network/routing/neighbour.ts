import { framesBetween, type RouteEntry } from "../frame/records.js";
import { DELIVERY } from "../frame/scales.js";
import { NEVER } from "../services.js";
import type { NeighbourStatus } from "../status.js";

/** Loss is averaged over about this many frames. */
const LOSS_MEMORY_FRAMES = 96;
/** A new link is taken for a fair one until a few frames say otherwise. */
const PRIOR_FRAMES = 6;
const PRIOR_DELIVERY = 0.8;
/** A link's cost follows its measurements only in steps of this factor, so that noise does not move routes. */
const SETTLE_FACTOR = 1.4;
const SETTLE_FRAMES = 12;
const TRAVEL_SAMPLES = 3;
/** A link that has stopped answering costs this many times more, so that any other way is preferred. */
const SUSPECT_FACTOR = 6;

/** All that is known of one node heard directly. */
export interface Neighbour {
  id: number;
  state: NeighbourStatus["state"];
  /** The modem address that its hellos come from, where the modem reports one. */
  address: number | null;
  /** Its latest frame: when, which, and how many were missed just before it. */
  heardMs: number;
  counter: number;
  missed: number;
  /** Fading counts of its frames heard, and of those that its counter says it sent. */
  heard: number;
  expected: number;
  /** It has promised not to be silent for longer. */
  intervalMs: number;
  /** The `DELIVERY` code that it reports for this node's frames. */
  deliveryOut: number | null;
  /** The `DELIVERY` code last reported to it, and when. */
  reported: number;
  reportedMs: number;
  /** Rises with each of its hellos that leaves this node out. */
  omitted: number;
  /** It is waiting for a report. */
  owed: boolean;
  /** While there is business with it, when to speak next. The gap grows, so that a deaf node does not drain others. */
  promptMs: number;
  promptGapMs: number;
  /** Sessions unacknowledged in a row, and the same count halved by each frame heard from it. */
  failures: number;
  doubt: number;
  /** Expected transmissions for one acknowledged frame, settled. */
  tries: number;
  travelSamples: number[];
  /** Its routes, by destination. */
  table: Map<number, RouteEntry>;
  tableDiffers: boolean;
  /** It cannot take messages for itself, or for others, until then. */
  inboxFullMs: number;
  queueFullMs: number;
}

export function newNeighbour(id: number, intervalMs: number): Neighbour {
  return {
    id,
    state: "down",
    address: null,
    heardMs: -NEVER,
    counter: 0,
    missed: 0,
    heard: 0,
    expected: 0,
    intervalMs,
    deliveryOut: null,
    reported: 0,
    reportedMs: -NEVER,
    omitted: 0,
    owed: false,
    promptMs: 0,
    promptGapMs: 0,
    failures: 0,
    doubt: 0,
    tries: 1 / (PRIOR_DELIVERY * PRIOR_DELIVERY),
    travelSamples: [],
    table: new Map(),
    tableDiffers: false,
    inboxFullMs: 0,
    queueFullMs: 0,
  };
}

/** There is business with it: the link is not confirmed at both ends, or its table is not as held here. */
export function isUnsettled(link: Neighbour): boolean {
  return link.state === "one-way" || (link.state === "up" && (link.owed || link.tableDiffers));
}

export function deliveryIn({ heard, expected }: Neighbour): number {
  return (heard + PRIOR_FRAMES * PRIOR_DELIVERY) / (expected + PRIOR_FRAMES);
}

/** `fresh`: a gap in its counter says nothing about the link, because it was away or has restarted. */
export function countFrame(link: Neighbour, counter: number, fresh: boolean): void {
  const sent = fresh ? 1 : framesBetween(link.counter, counter) || 1;
  for (let frame = 0; frame < sent; frame++) {
    link.heard *= 1 - 1 / LOSS_MEMORY_FRAMES;
    link.expected = link.expected * (1 - 1 / LOSS_MEMORY_FRAMES) + 1;
  }
  link.heard++;
  link.counter = counter;
  link.missed = sent - 1;
  link.doubt = Math.floor(link.doubt / 2);
}

/** True if the settled cost moved. */
export function settleTries(link: Neighbour): boolean {
  const out = link.deliveryOut ? DELIVERY.value(link.deliveryOut) : deliveryIn(link);
  const tries = 1 / (deliveryIn(link) * out);
  // The fewer frames an estimate rests on, the further it must be from the settled cost to be believed.
  const factor = SETTLE_FACTOR + SETTLE_FRAMES / (link.expected + 1);
  if (tries < link.tries * factor && tries * factor > link.tries) return false;
  link.tries = tries;
  return true;
}

/** How many losses in a row, at this chance of getting through, are rarer than `odds`. */
function unluckyRun(success: number, odds: number, least: number, most: number): number {
  let run = 0;
  for (let chance = 1; run < most && (run < least || chance > odds); run++) chance *= 1 - success;
  return run;
}

/** How many unanswered sessions in a row are more than bad luck. */
export function patience(link: Neighbour): number {
  return unluckyRun(1 / link.tries, 0.02, 3, 8);
}

export function isSuspect(link: Neighbour): boolean {
  return link.doubt >= patience(link) || link.failures >= 3 * patience(link);
}

export function linkTries(link: Neighbour): number {
  return isSuspect(link) ? link.tries * SUSPECT_FACTOR : link.tries;
}

/** When it will have been silent too long. */
export function silentByMs(link: Neighbour): number {
  return link.heardMs + link.intervalMs * unluckyRun(deliveryIn(link), 1e-4, 4, 12);
}

export function addTravelSample(link: Neighbour, travelMs: number): void {
  link.travelSamples = [...link.travelSamples, travelMs].slice(-TRAVEL_SAMPLES);
}

/** The median of the latest samples, or null before the first. */
export function travelOf({ travelSamples }: Neighbour): number | null {
  return travelSamples.toSorted((a, b) => a - b)[travelSamples.length >> 1] ?? null;
}

export function neighbourStatus(link: Neighbour, nowMs: number): NeighbourStatus {
  return {
    id: link.id,
    state: link.state,
    deliveryIn: Math.round(deliveryIn(link) * 100) / 100,
    deliveryOut: link.deliveryOut === null ? null : DELIVERY.value(link.deliveryOut),
    travelMs: travelOf(link),
    heardAgoS: (nowMs - link.heardMs) / 1000,
    replyDelayS: 0,
    signal: null,
  };
}
