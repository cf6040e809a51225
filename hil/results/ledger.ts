import type { Offer } from "../scenario/traffic.js";

/** A message on its way to one destination. A broadcast has one for each other node. */
export interface Expected {
  offer: Offer;
  to: number;
  /** The id that the source gave it. */
  id: string | null;
  refused: boolean;
  deliveredAtMs: number | null;
}

/** What came out of a node's inbox. */
export interface Received {
  id: string;
  from: number;
  payload: Uint8Array;
}

/** Delays are null where there is nothing to average. */
export interface Tally {
  offered: number;
  delivered: number;
  /** Offered, and turned away by the source. They count as undelivered. */
  refused: number;
  duplicates: number;
  corrupted: number;
  deliveredBytes: number;
  meanDelayS: number | null;
  p95DelayS: number | null;
  maxDelayS: number | null;
  /** The mean in which an undelivered message counts as its whole lifetime, and no message as more. */
  chargedMeanDelayS: number | null;
}

function keyOf(from: number, to: number, payload: Uint8Array): string {
  return String.fromCharCode(from, to) + Buffer.from(payload).toString("latin1");
}

/** To the millisecond. */
function meanOf(timesS: readonly number[]): number | null {
  if (timesS.length === 0) return null;
  return Math.round((1000 * timesS.reduce((sum, timeS) => sum + timeS, 0)) / timesS.length) / 1000;
}

/** Matches the payloads that come out against those that went in. It trusts no counter of any node. */
export class Ledger {
  private readonly all: Expected[] = [];
  private readonly byPayload: Map<string, Expected[]> = new Map();
  private readonly open: Set<Expected> = new Set();
  private duplicates = 0;
  private corrupted = 0;

  constructor(private readonly nodeIds: readonly number[]) {}

  /** Call it before the send, and pass what it returns to `answered`. */
  offer(offer: Offer): Expected[] {
    const destinations = offer.to === "all" ? this.nodeIds.filter((id) => id !== offer.from) : [offer.to];
    return destinations.map((to: number): Expected => {
      const expected: Expected = { offer, to, id: null, refused: false, deliveredAtMs: null };
      const key = keyOf(offer.from, to, offer.payload);
      const twins = this.byPayload.get(key) ?? [];
      twins.push(expected);
      this.byPayload.set(key, twins);
      this.all.push(expected);
      this.open.add(expected);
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
  received(to: number, { id, from, payload }: Received, atMs: number): Expected | null {
    const twins = this.byPayload.get(keyOf(from, to, payload))?.filter((each) => !each.refused) ?? [];
    // Tiny payloads repeat. Only among equal payloads does the id say which one this is.
    const named = twins.filter((each: Expected): boolean => each.id === id);
    const expected = (named.length > 0 ? named : twins).find((each) => each.deliveredAtMs === null);
    if (expected === undefined) {
      if (twins.length === 0) this.corrupted++;
      else this.duplicates++;
      return null;
    }
    expected.deliveredAtMs = atMs;
    this.open.delete(expected);
    return expected;
  }

  /** Whether every message so far was delivered, was refused or has outlived its lifetime. */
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
    const delayS = ({ offer, deliveredAtMs }: Expected): number =>
      deliveredAtMs === null ? Number.POSITIVE_INFINITY : Math.round(deliveredAtMs - offer.atMs) / 1000;
    const delivered = this.all.filter((expected: Expected): boolean => expected.deliveredAtMs !== null);
    const delaysS = delivered.map(delayS).sort((a, b) => a - b);
    return {
      offered: this.all.length,
      delivered: delivered.length,
      refused: this.all.filter((expected: Expected): boolean => expected.refused).length,
      duplicates: this.duplicates,
      corrupted: this.corrupted,
      deliveredBytes: delivered.reduce((sum, { offer }) => sum + offer.payload.length, 0),
      meanDelayS: meanOf(delaysS),
      p95DelayS: delaysS[Math.ceil(0.95 * delaysS.length) - 1] ?? null,
      maxDelayS: delaysS.at(-1) ?? null,
      chargedMeanDelayS: meanOf(this.all.map((expected) => Math.min(delayS(expected), expected.offer.ttlS))),
    };
  }
}
