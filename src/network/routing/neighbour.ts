import type { Signal } from "../../../firmware-bridge/modem.js";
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
/** An ack is repeated, so a lost one costs only this share of a try. */
const LOST_ACK_WEIGHT = 0.75;
/** A link is suspect after a run of unanswered sessions that is rarer than this, within these lengths. */
const SUSPECT_ODDS = 0.005;
const LEAST_PATIENCE = 4;
const MOST_PATIENCE = 12;
/** A longer gap in its counter may be a restart, and says nothing about the link. */
const LONGEST_GAP = 20;
/**
 * Hellos are short, so a link can pass them and lose most messages. The acks for its last few dozen frames of messages
 * set its cost instead, if that is this many times higher. Collisions alone do not make it so.
 */
const TRIED_MEMORY_FRAMES = 32;
const TRIED_PRIOR_FRAMES = 2;
const TRIED_FACTOR = 4;
/** A link that is no longer used is given another chance in about this time. */
const TRIED_MEMORY_MS = 3_600_000;
/** A suspect link costs this many more tries for each session that it has not answered. */
const SUSPECT_TRIES = 1;

/** All that is known of one node heard directly. */
export interface Neighbour {
  id: number;
  state: NeighbourStatus["state"];
  /** The modem address that its hellos come from, where the modem reports one. */
  address: number | null;
  /** Its latest frame: when and which. */
  heardMs: number;
  counter: number;
  /** The digest of its list of topics, and whether its frames have run on from the hello that gave it. */
  topics: number | null;
  unbroken: boolean;
  /** How long it is deaf after sending. */
  replyDelayMs: number;
  /** What the modem measured of its frame at `signalMs`. */
  signal: Signal | null;
  signalMs: number;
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
  /** Sessions unacknowledged in a row, and when the one was missed that made it suspect. */
  failures: number;
  failedMs: number;
  /** Fading counts of the frames of messages sent to it and of those that it acknowledged, as of `triedMs`. */
  tried: number;
  acked: number;
  triedMs: number;
  /** Expected transmissions for one acknowledged frame, settled. */
  tries: number;
  travelSamples: number[];
  /** Its routes, by destination. */
  table: Map<number, RouteEntry>;
  /** The copy held here lacks destinations, or has only other paths. */
  tableDiffers: "reach" | "paths" | null;
  /** It cannot take messages for itself, or for others, until then. Zero once it has taken some again. */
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
    topics: null,
    unbroken: false,
    replyDelayMs: 0,
    signal: null,
    signalMs: 0,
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
    failedMs: 0,
    tried: 0,
    acked: 0,
    triedMs: 0,
    tries: expectedTries(PRIOR_DELIVERY, PRIOR_DELIVERY),
    travelSamples: [],
    table: new Map(),
    tableDiffers: null,
    inboxFullMs: 0,
    queueFullMs: 0,
  };
}

/** There is business with it: the link is not confirmed at both ends, or its table is not as held here. */
export function isUnsettled(link: Neighbour): boolean {
  return link.state === "one-way" || (link.state === "up" && (link.owed || link.tableDiffers === "reach"));
}

export function deliveryIn({ heard, expected }: Neighbour): number {
  return (heard + PRIOR_FRAMES * PRIOR_DELIVERY) / (expected + PRIOR_FRAMES);
}

/** `fresh`: a gap in its counter says nothing about the link, because it was away or has restarted. */
export function countFrame(link: Neighbour, counter: number, fresh: boolean): void {
  const gap = framesBetween(link.counter, counter);
  if (gap === 0 || gap > LONGEST_GAP) link.unbroken = false;
  const sent = fresh || gap === 0 || gap > LONGEST_GAP ? 1 : gap;
  for (let frame = 0; frame < sent; frame++) {
    link.heard *= 1 - 1 / LOSS_MEMORY_FRAMES;
    link.expected = link.expected * (1 - 1 / LOSS_MEMORY_FRAMES) + 1;
  }
  link.heard++;
  link.counter = counter;
}

export function deliveryOut(link: Neighbour): number {
  return link.deliveryOut ? DELIVERY.value(link.deliveryOut) : deliveryIn(link);
}

/** Counts frames of messages sent to it, and acks for them. */
export function countTries(link: Neighbour, tried: number, acked: number, nowMs: number): void {
  const kept = (1 - tried / TRIED_MEMORY_FRAMES) * Math.max(0, 1 - (nowMs - link.triedMs) / TRIED_MEMORY_MS);
  Object.assign(link, { tried: link.tried * kept + tried, acked: link.acked * kept + acked, triedMs: nowMs });
}

function expectedTries(out: number, back: number): number {
  const lost = 1 - back;
  return 1 / (out * (1 - lost * (LOST_ACK_WEIGHT + (1 - LOST_ACK_WEIGHT) * lost)));
}

/** True if the settled cost moved. */
export function settleTries(link: Neighbour): boolean {
  const expected = expectedTries(deliveryOut(link), deliveryIn(link));
  const measured = (link.tried + TRIED_PRIOR_FRAMES * expected) / (link.acked + TRIED_PRIOR_FRAMES);
  const tries = measured > TRIED_FACTOR * expected ? measured : expected;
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
  return unluckyRun(1 / link.tries, SUSPECT_ODDS, LEAST_PATIENCE, MOST_PATIENCE);
}

export function isSuspect(link: Neighbour): boolean {
  return link.failures >= patience(link);
}

export function linkTries(link: Neighbour): number {
  return isSuspect(link) ? link.tries + SUSPECT_TRIES * link.failures : link.tries;
}

/** When it will have been silent too long. Its usual silence is four fifths of the longest. */
export function silentByMs(link: Neighbour): number {
  return link.heardMs + 0.8 * link.intervalMs * unluckyRun(deliveryIn(link), 1e-3, 4, 10);
}

export function addTravelSample(link: Neighbour, travelMs: number): void {
  link.travelSamples = [...link.travelSamples, travelMs].slice(-3);
}

/** The median of the latest three samples, or null before the first. */
export function travelOf({ travelSamples }: Neighbour): number | null {
  const [a, b, c] = travelSamples;
  if (c === undefined) return b === undefined ? (a ?? null) : Math.max(a, b);
  return Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
}

export function neighbourStatus(link: Neighbour, nowMs: number): NeighbourStatus {
  return {
    id: link.id,
    state: link.state,
    deliveryIn: Math.round(deliveryIn(link) * 100) / 100,
    deliveryOut: link.deliveryOut === null ? null : DELIVERY.value(link.deliveryOut),
    travelMs: travelOf(link),
    heardAgoS: (nowMs - link.heardMs) / 1000,
    replyDelayS: link.replyDelayMs / 1000,
    signal: link.signal,
  };
}
