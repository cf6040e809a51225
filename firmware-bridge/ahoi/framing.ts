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

/** Makes the modem drop a packet that it has half read, even if that ends in the middle of an escape. */
export const ABORT: Uint8Array = Uint8Array.of(DLE, 0, DLE, 0);

/** Whether a modem that missed the start marker would take an escaped DLE and an STX for one, and find a sound packet. */
export function hidesPacket(packet: readonly number[]): boolean {
  return packet.some((byte, at) => {
    const lengthAt = at + 1 + HEADER_BYTES;
    return byte === DLE && packet[at + 1] === STX && packet[lengthAt] === packet.length - lengthAt - 1;
  });
}
