import { MAX_NODE_ID } from "../config.js";

/** Writes fields most significant bit first. */
export class BitWriter {
  private readonly bytes: number[] = [];
  private freeBits = 0;

  put(value: number, width: number): this {
    for (let bit = width - 1; bit >= 0; bit--) {
      if (this.freeBits === 0) {
        this.bytes.push(0);
        this.freeBits = 8;
      }
      this.bytes[this.bytes.length - 1] |= ((value >>> bit) & 1) << --this.freeBits;
    }
    return this;
  }

  flag(value: boolean): this {
    return this.put(value ? 1 : 0, 1);
  }

  /** Only on a byte boundary. */
  data(bytes: Iterable<number>): this {
    for (const byte of bytes) this.bytes.push(byte);
    return this;
  }

  finish(): Uint8Array {
    return Uint8Array.from(this.bytes);
  }
}

/** Reads what `BitWriter` wrote. Reading past the end gives zeros and clears `sound`, as does a failed `require`. */
export class BitReader {
  sound = true;
  private atBit = 0;

  constructor(private readonly bytes: Uint8Array) {}

  get atByte(): number {
    return this.atBit >> 3;
  }

  get leftBytes(): number {
    return this.bytes.length - this.atByte;
  }

  get(width: number): number {
    this.require(this.atBit + width <= this.bytes.length * 8);
    let value = 0;
    for (let left = width; left > 0; left--, this.atBit++) {
      value = (value << 1) | (((this.bytes[this.atBit >> 3] ?? 0) >> (7 - (this.atBit & 7))) & 1);
    }
    return value;
  }

  flag(): boolean {
    return this.get(1) === 1;
  }

  /** A node id: from 1 to `most`. */
  id(width: number, most: number = MAX_NODE_ID): number {
    const id = this.get(width);
    this.require(id >= 1 && id <= most);
    return id;
  }

  list<Item>(count: number, read: () => Item): Item[] {
    const items: Item[] = [];
    while (items.length < count && this.sound) items.push(read());
    return items;
  }

  /** Reads items up to the end of the bytes. */
  rest<Item>(read: () => Item): Item[] {
    const items: Item[] = [];
    while (this.leftBytes > 0 && this.sound) items.push(read());
    return items;
  }

  /** A copy, so that a queued message does not pin the buffer it arrived in. Only on a byte boundary. */
  data(count: number): Uint8Array {
    const start = this.atByte;
    this.atBit += count * 8;
    this.require(start + count <= this.bytes.length);
    return new Uint8Array(this.bytes.subarray(start, start + count));
  }

  require(condition: boolean): void {
    if (!condition) this.sound = false;
  }
}
