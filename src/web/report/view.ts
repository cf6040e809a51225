import type { ReportData } from "../../replay/report/data.js";
import type { Trace } from "../../replay/trace/trace.js";

const SHORTEST_SPAN_MS = 2000;

/** What the reader is looking at. Every panel draws from it, and draws again when it changes. */
export class View {
  fromMs: number;
  untilMs: number;
  /** The moment that the network is shown at. */
  cursorMs: number;
  node: number | null = null;
  trace: Trace | null = null;
  private readonly listeners: (() => void)[] = [];
  private pending = false;

  constructor(readonly data: ReportData) {
    this.fromMs = data.fromMs;
    this.untilMs = Math.max(data.untilMs, data.fromMs + SHORTEST_SPAN_MS);
    this.cursorMs = data.untilMs;
  }

  nameOf(id: number): string {
    return this.data.names[id] ?? `node ${id}`;
  }

  /** A lane's label. The traces speak of ids, so a name has its id beside it. */
  labelOf(id: number): string {
    return id in this.data.names ? `${id} ${this.data.names[id]}` : `node ${id}`;
  }

  /** With `key`, it draws again only when the key has changed. */
  watch(draw: () => void, key?: () => unknown): void {
    let last: unknown = this;
    this.listeners.push((): void => {
      const now = key?.();
      if (key === undefined || now !== last) draw();
      last = now;
    });
    this.change({});
  }

  change(change: Partial<Pick<View, "cursorMs" | "node" | "trace">>): void {
    Object.assign(this, change);
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame((): void => {
      this.pending = false;
      for (const listener of this.listeners) listener();
    });
  }

  showSpan(fromMs: number, untilMs: number): void {
    const { data } = this;
    const spanMs = Math.max(SHORTEST_SPAN_MS, Math.min(untilMs - fromMs, data.untilMs - data.fromMs));
    this.fromMs = Math.max(data.fromMs, Math.min(fromMs, data.untilMs - spanMs));
    this.untilMs = this.fromMs + spanMs;
    this.change({});
  }

  zoom(factor: number, aboutMs?: number): void {
    const inView = this.cursorMs > this.fromMs && this.cursorMs < this.untilMs;
    const fixedMs = aboutMs ?? (inView ? this.cursorMs : (this.fromMs + this.untilMs) / 2);
    const limited = Math.max(factor, SHORTEST_SPAN_MS / (this.untilMs - this.fromMs));
    this.showSpan(fixedMs - (fixedMs - this.fromMs) * limited, fixedMs + (this.untilMs - fixedMs) * limited);
  }

  pan(share: number): void {
    const byMs = share * (this.untilMs - this.fromMs);
    this.showSpan(this.fromMs + byMs, this.untilMs + byMs);
  }
}

/** How many of the items, which are in order of time, come at or before `atMs`. */
export function countUntil<Item>(items: readonly Item[], atMs: number, timeOf: (item: Item) => number): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(items[middle]) <= atMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function between<Item extends { atMs: number }>(
  items: readonly Item[],
  fromMs: number,
  untilMs: number,
): Item[] {
  const count = (atMs: number): number => countUntil(items, atMs, (item) => item.atMs);
  return items.slice(count(fromMs - 1), count(untilMs));
}

const STEPS_MS = [0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200].map(
  (s) => s * 1000,
);

/** The shortest round interval of at least `leastMs`. */
export function roundStepMs(leastMs: number): number {
  return STEPS_MS.find((stepMs) => stepMs >= leastMs) ?? Math.ceil(leastMs / 86_400_000) * 86_400_000;
}
