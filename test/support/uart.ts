/**
 * What a UART at `readBaud` makes of bytes sent back to back at `sentBaud`. It starts at each falling edge and samples
 * the middle of its own bits. A byte with a bad stop bit is kept, as most firmware does.
 */
export function resample(bytes: Uint8Array, sentBaud: number, readBaud: number, stopBits = 1): Uint8Array {
  const data = (byte: number) => Array.from({ length: 8 }, (_, bit) => (byte >> bit) & 1);
  const levels = [...bytes].flatMap((byte) => [0, ...data(byte), ...Array(stopBits).fill(1)]);
  const levelAt = (time: number) => levels[Math.floor(time)] ?? 1;
  const width = sentBaud / readBaud;
  const read: number[] = [];
  for (let edge = 0; edge < levels.length; edge++) {
    const start = edge;
    if (levelAt(start - 1) !== 1 || levelAt(start) !== 0 || levelAt(start + width / 2) !== 0) continue;
    read.push(data(0).reduce((byte, _, bit) => byte | (levelAt(start + (bit + 1.5) * width) << bit), 0));
    edge = Math.floor(start + 9.5 * width);
  }
  return Uint8Array.from(read);
}
