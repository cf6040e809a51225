export const DLE = 0x10;
export const STX = 0x02;
export const ETX = 0x03;
export const HEADER_BYTES = 6;
export const FOOTER_BYTES = 6;
export const BROADCAST = 0xff;

export const TYPE = {
  acousticAck: 0x7f,
  version: 0x80,
  address: 0x84,
  supply: 0x85,
  spread: 0x95,
  serialNack: 0xfe,
  serialAck: 0xff,
} as const;

/** Puts a packet between its markers. A DLE is doubled wherever it is, in the header too. */
export function wrap(packet: Iterable<number>): Uint8Array {
  const escaped = [...packet].flatMap((byte) => (byte === DLE ? [DLE, DLE] : [byte]));
  return Uint8Array.of(DLE, STX, ...escaped, DLE, ETX);
}
