const INSERTION_SORT_UP_TO = 32;
const DIGIT_BITS = 7;
const DIGITS = 1 << DIGIT_BITS;

/** A list of whole numbers that is sorted by whole-number keys, stably and without allocating. */
export class KeyedList {
  keys: Int32Array;
  items: Int32Array;
  length: number = 0;
  private spareKeys: Int32Array;
  private spareItems: Int32Array;
  private readonly starts: Int32Array = new Int32Array(DIGITS);

  constructor(capacity: number) {
    this.keys = new Int32Array(capacity);
    this.items = new Int32Array(capacity);
    this.spareKeys = new Int32Array(capacity);
    this.spareItems = new Int32Array(capacity);
  }

  clear(): void {
    this.length = 0;
  }

  push(key: number, item: number): void {
    this.keys[this.length] = key;
    this.items[this.length++] = item;
  }

  remove(at: number): void {
    this.keys.copyWithin(at, at + 1, this.length);
    this.items.copyWithin(at, at + 1, this.length--);
  }

  /** Least key first. Sorting may replace `keys` and `items` by other arrays. */
  sort(): void {
    if (this.length <= INSERTION_SORT_UP_TO) this.insertionSort();
    else this.radixSort();
  }

  private insertionSort(): void {
    const { keys, items, length } = this;
    for (let next = 1; next < length; next++) {
      const key = keys[next];
      const item = items[next];
      let at = next;
      for (; at > 0 && keys[at - 1] > key; at--) {
        keys[at] = keys[at - 1];
        items[at] = items[at - 1];
      }
      keys[at] = key;
      items[at] = item;
    }
  }

  private radixSort(): void {
    const { keys, length } = this;
    let least = keys[0];
    let most = least;
    for (let at = 1; at < length; at++) {
      if (keys[at] < least) least = keys[at];
      if (keys[at] > most) most = keys[at];
    }
    for (let shift = 0; shift < 32 && (most - least) >> shift !== 0; shift += DIGIT_BITS) {
      this.sortByDigit(least, shift);
    }
  }

  private sortByDigit(least: number, shift: number): void {
    const { keys, items, spareKeys, spareItems, starts, length } = this;
    starts.fill(0);
    for (let at = 0; at < length; at++) starts[((keys[at] - least) >> shift) & (DIGITS - 1)]++;
    for (let digit = 0, start = 0; digit < DIGITS; digit++) {
      const count = starts[digit];
      starts[digit] = start;
      start += count;
    }
    for (let at = 0; at < length; at++) {
      const to = starts[((keys[at] - least) >> shift) & (DIGITS - 1)]++;
      spareKeys[to] = keys[at];
      spareItems[to] = items[at];
    }
    this.keys = spareKeys;
    this.items = spareItems;
    this.spareKeys = keys;
    this.spareItems = items;
  }
}
