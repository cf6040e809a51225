const DLE = 0x10;
const STX = 0x02;
const ETX = 0x03;
/** A header and the most that its length byte can announce. */
const MAX_PACKET_BYTES = 6 + 255;

export function stuff(packet: readonly number[]): Uint8Array {
  const wire = [DLE, STX];
  for (const byte of packet) {
    if (byte === DLE) wire.push(DLE);
    wire.push(byte);
  }
  wire.push(DLE, ETX);
  return Uint8Array.from(wire);
}

/** Like the makers' decoder, it drops a frame at any unknown escape. A start mark is one, so two frames are lost. */
export class Unstuffer {
  private packet: number[] | null = null;
  private escaped = false;

  constructor(private readonly onPacket: (packet: number[]) => void) {}

  push(bytes: Uint8Array): void {
    for (const byte of bytes) {
      const packet = this.packet;
      if (packet === null) {
        if (this.escaped && byte === STX) this.packet = [];
        this.escaped = byte === DLE;
      } else if (byte === DLE && !this.escaped) {
        this.escaped = true;
      } else if (byte === DLE || !this.escaped) {
        this.escaped = false;
        if (packet.push(byte) > MAX_PACKET_BYTES) this.packet = null;
      } else {
        this.escaped = false;
        this.packet = null;
        if (byte === ETX) this.onPacket(packet);
      }
    }
  }
}
