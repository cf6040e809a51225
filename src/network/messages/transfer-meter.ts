import type { Clock, Memory } from "../services.js";

const METERED = 128;

interface Meter {
  firstMs: number;
  lastMs: number;
  /** All that has moved, and the part of it that moved after `firstMs`. */
  bytes: number;
  laterBytes: number;
}

export interface Pace {
  movedBytes: number;
  bytesPerS: number | null;
  /** Null if no fragment has moved since the node started. */
  lastMs: number | null;
}

/** Times the fragments of the latest messages as they come in and go out. */
export class TransferMeter {
  readonly startedMs: number;
  private readonly meters: Map<string, Meter>;

  constructor(private readonly context: Clock & Memory) {
    const state = context.remember("transfer-meter", () => ({
      startedMs: context.nowMs,
      meters: new Map<string, Meter>(),
    }));
    this.startedMs = state.startedMs;
    this.meters = state.meters;
  }

  moved(way: "in" | "out", id: string, bytes: number): void {
    const { nowMs } = this.context;
    const key = `${way}/${id}`;
    const meter = this.meters.get(key) ?? { firstMs: nowMs, lastMs: nowMs, bytes: 0, laterBytes: 0 };
    meter.lastMs = nowMs;
    meter.bytes += bytes;
    if (nowMs > meter.firstMs) meter.laterBytes += bytes;
    this.meters.delete(key);
    this.meters.set(key, meter);
    if (this.meters.size > METERED) this.meters.delete(this.meters.keys().next().value as string);
  }

  pace(way: "in" | "out", id: string, nowMs: number): Pace {
    const meter = this.meters.get(`${way}/${id}`);
    if (meter === undefined) return { movedBytes: 0, bytesPerS: null, lastMs: null };
    const bytesPerS = meter.laterBytes > 0 ? (1000 * meter.laterBytes) / (nowMs - meter.firstMs) : null;
    return { movedBytes: meter.bytes, bytesPerS, lastMs: meter.lastMs };
  }
}
