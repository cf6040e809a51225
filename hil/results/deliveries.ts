import type { Offer } from "../scenario/traffic.js";

/** A message on its way to one destination. A broadcast has one for each other node. */
export interface Expected {
  offer: Offer;
  to: number;
  /** The id that the source gave it. */
  id: string | null;
  refused: boolean;
  deliveredAtMs: number | null;
  /** When a later newest-only message of the same stream arrived, if that came first. */
  supersededAtMs: number | null;
}

/** What came out of a node's inbox. */
export interface Received {
  id: string;
  from: number;
  topic?: string | null;
  payload: Uint8Array;
}

/** Delays are null where there is nothing to average. */
export interface Tally {
  offered: number;
  delivered: number;
  /** Offered, and turned away by the source. They count as undelivered. */
  refused: number;
  /** Newest-only messages that never arrived, where a later one did. They count as undelivered. */
  superseded: number;
  duplicates: number;
  corrupted: number;
  deliveredBytes: number;
  meanDelayS: number | null;
  p95DelayS: number | null;
  maxDelayS: number | null;
  /** The mean in which an undelivered message counts as its whole lifetime, or until it was superseded. */
  chargedMeanDelayS: number | null;
}

function keyOf(to: number, { from, topic, payload }: Omit<Received, "id">): string {
  return `${from} ${to} ${topic ?? ""}\n${Buffer.from(payload).toString("latin1")}`;
}

/** Newest-only messages replace each other within a stream, as one destination sees it. */
export function streamOf({ offer, to }: Expected): string {
  return `${offer.from} ${offer.to} ${to} ${offer.topic ?? ""}`;
}

function secondsUntil({ offer }: Expected, atMs: number | null): number {
  return atMs === null ? Number.POSITIVE_INFINITY : Math.round(atMs - offer.atMs) / 1000;
}

function chargedS(expected: Expected): number {
  return Math.min(secondsUntil(expected, expected.deliveredAtMs ?? expected.supersededAtMs), expected.offer.ttlS);
}

export function tallyOf(entries: readonly Expected[]): Omit<Tally, "duplicates" | "corrupted"> {
  const delivered = entries.filter((expected: Expected): boolean => expected.deliveredAtMs !== null);
  const delaysS = delivered.map((expected) => secondsUntil(expected, expected.deliveredAtMs)).sort((a, b) => a - b);
  return {
    offered: entries.length,
    delivered: delivered.length,
    refused: entries.filter((expected: Expected): boolean => expected.refused).length,
    superseded: entries.filter((each) => each.deliveredAtMs === null && each.supersededAtMs !== null).length,
    deliveredBytes: delivered.reduce((sum, { offer }) => sum + offer.payload.length, 0),
    meanDelayS: meanOf(delaysS),
    p95DelayS: delaysS[Math.ceil(0.95 * delaysS.length) - 1] ?? null,
    maxDelayS: delaysS.at(-1) ?? null,
    chargedMeanDelayS: meanOf(entries.map(chargedS)),
  };
}

/** To the millisecond. */
function meanOf(timesS: readonly number[]): number | null {
  if (timesS.length === 0) return null;
  return Math.round((1000 * timesS.reduce((sum, timeS) => sum + timeS, 0)) / timesS.length) / 1000;
}

/** Matches the payloads that come out against those that went in. It trusts no counter of any node. */
export class Deliveries {
  readonly all: Expected[] = [];
  private readonly byPayload: Map<string, Expected[]> = new Map();
  private readonly open: Set<Expected> = new Set();
  /** For each newest-only stream, the messages since the newest that arrived, oldest first. */
  private readonly streams: Map<string, Set<Expected>> = new Map();
  private duplicates = 0;
  private corrupted = 0;

  constructor(private readonly nodeIds: readonly number[]) {}

  /** Call it before the send, and pass what it returns to `answered`. */
  offer(offer: Offer): Expected[] {
    const destinations = offer.to === "all" ? this.nodeIds.filter((id) => id !== offer.from) : [offer.to];
    return destinations.map((to: number): Expected => {
      const expected: Expected = { offer, to, id: null, refused: false, deliveredAtMs: null, supersededAtMs: null };
      const key = keyOf(to, offer);
      const twins = this.byPayload.get(key) ?? [];
      twins.push(expected);
      this.byPayload.set(key, twins);
      this.all.push(expected);
      this.open.add(expected);
      if (offer.newestOnly) {
        const stream = streamOf(expected);
        this.streams.set(stream, (this.streams.get(stream) ?? new Set<Expected>()).add(expected));
      }
      return expected;
    });
  }

  /** The source's answer: the message's id, or null for a refusal. */
  answered(entries: readonly Expected[], id: string | null): void {
    for (const expected of entries) {
      expected.id = id;
      expected.refused = id === null;
      if (id === null) this.open.delete(expected);
    }
  }

  /** Returns the message that this is the first arrival of, or null for a duplicate or a payload nobody sent here. */
  received(to: number, message: Received, atMs: number): Expected | null {
    const twins = this.byPayload.get(keyOf(to, message))?.filter((each) => !each.refused) ?? [];
    // Tiny payloads repeat. Only among equal payloads does the id say which one this is.
    const named = twins.filter((each: Expected): boolean => each.id === message.id);
    const expected = (named.length > 0 ? named : twins).find((each) => each.deliveredAtMs === null);
    if (expected === undefined) {
      if (twins.length === 0) this.corrupted++;
      else this.duplicates++;
      return null;
    }
    expected.deliveredAtMs = atMs;
    this.open.delete(expected);
    if (expected.offer.newestOnly) this.supersedeBefore(expected, atMs);
    return expected;
  }

  /** Whether every message so far was delivered, refused or superseded, or has outlived its lifetime. */
  settled(nowMs: number): boolean {
    for (const expected of this.open) {
      if (expected.offer.atMs + expected.offer.ttlS * 1000 > nowMs) return false;
      this.open.delete(expected);
    }
    return true;
  }

  undelivered(): Expected[] {
    return this.all.filter((expected: Expected): boolean => expected.deliveredAtMs === null);
  }

  tally(): Tally {
    return { ...tallyOf(this.all), duplicates: this.duplicates, corrupted: this.corrupted };
  }

  private supersedeBefore(newest: Expected, atMs: number): void {
    const waiting = this.streams.get(streamOf(newest));
    if (!waiting?.has(newest)) return;
    for (const older of waiting) {
      waiting.delete(older);
      if (older === newest) return;
      if (!older.refused) older.supersededAtMs = atMs;
      this.open.delete(older);
    }
  }
}
