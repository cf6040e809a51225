export interface Timer {
  cancel(): void;
}

/** Monotonic time and one-shot timers. Zero is arbitrary and differs between nodes. */
export interface Clock {
  nowMs(): number;
  after(delayMs: number, action: () => void): Timer;
}

interface Entry {
  dueMs: number;
  serial: number;
  action: (() => void) | null;
}

function before(a: Entry, b: Entry): boolean {
  return a.dueMs < b.dueMs || (a.dueMs === b.dueMs && a.serial < b.serial);
}

/** A clock that moves only when told to. Timers fire by due time, then in the order in which they were set. */
export class VirtualClock implements Clock {
  private heap: Entry[] = [];
  private serial = 0;
  private cancelled = 0;

  constructor(private timeMs: number = 0) {}

  nowMs(): number {
    return this.timeMs;
  }

  after(delayMs: number, action: () => void): Timer {
    const entry: Entry = { dueMs: this.timeMs + Math.max(0, delayMs), serial: this.serial++, action };
    this.push(entry);
    return { cancel: (): void => this.cancel(entry) };
  }

  /** When the next timer is due; Infinity if none is set. */
  nextDueMs(): number {
    while (this.heap.length > 0 && this.heap[0].action === null) {
      this.pop();
      this.cancelled--;
    }
    return this.heap.length > 0 ? this.heap[0].dueMs : Number.POSITIVE_INFINITY;
  }

  /** Fires every timer due by `timeMs`, each at its own time. */
  advanceTo(timeMs: number): void {
    while (this.nextDueMs() <= timeMs) {
      const entry = this.pop();
      const action = entry.action;
      entry.action = null;
      this.timeMs = Math.max(this.timeMs, entry.dueMs);
      action?.();
    }
    this.timeMs = Math.max(this.timeMs, timeMs);
  }

  advanceBy(durationMs: number): void {
    this.advanceTo(this.timeMs + durationMs);
  }

  private cancel(entry: Entry): void {
    if (entry.action === null) return;
    entry.action = null;
    // A watchdog that is set again on every read would otherwise grow the heap without bound.
    if (++this.cancelled > 64 && this.cancelled * 2 > this.heap.length) {
      this.heap = this.heap.filter((kept) => kept.action !== null).sort((a, b) => (before(a, b) ? -1 : 1));
      this.cancelled = 0;
    }
  }

  private push(entry: Entry): void {
    let at = this.heap.length;
    while (at > 0 && before(entry, this.heap[(at - 1) >> 1])) {
      this.heap[at] = this.heap[(at - 1) >> 1];
      at = (at - 1) >> 1;
    }
    this.heap[at] = entry;
  }

  private pop(): Entry {
    const heap = this.heap;
    const first = heap[0];
    const last = heap.pop() as Entry;
    if (heap.length === 0) return first;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && before(heap[child + 1], heap[child])) child++;
      if (!before(heap[child], last)) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = last;
    return first;
  }
}
