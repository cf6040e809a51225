/** The least number of bits that tell `count` values apart. */
export function bitsFor(count: number): number {
  let bits = 0;
  while (2 ** bits < Math.ceil(count)) bits++;
  return bits;
}

/** DCCL's bit order: the least significant bit first, and each byte filled from bit 0. Numbers can exceed 32 bits. */
export class BitWriter {
  private readonly bytes: number[] = [];
  private at = 0;

  write(value: number, width: number): void {
    for (let rest = value, left = width; left > 0; left--, this.at++, rest = Math.floor(rest / 2)) {
      if (this.at % 8 === 0) this.bytes.push(0);
      this.bytes[this.at >> 3] |= (rest % 2) << (this.at % 8);
    }
  }

  padToByte(): void {
    this.at = this.bytes.length * 8;
  }

  finish(): Uint8Array {
    return Uint8Array.from(this.bytes);
  }
}

export class BitReader {
  private at = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly cutShort: () => Error,
  ) {}

  read(width: number): number {
    if (this.at + width > this.bytes.length * 8) throw this.cutShort();
    let value = 0;
    for (let bit = 0; bit < width; bit++, this.at++) {
      if ((this.bytes[this.at >> 3] >> (this.at % 8)) & 1) value += 2 ** bit;
    }
    return value;
  }

  skipToByte(): void {
    this.at = Math.ceil(this.at / 8) * 8;
  }
}
