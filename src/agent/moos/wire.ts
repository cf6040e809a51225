/** MOOS's packets. All numbers are little-endian, and a string is its length and its bytes. */

export interface MoosMessage {
  /** The sender's counter. -1 in handshake, timing and stored values. */
  id: number;
  /** One character: `N` notify, `R` register, `T` timing, `i` introduce, `W` welcome, `K` refusal. */
  type: string;
  /** `D` double, `S` string or `B` binary. */
  dataType: string;
  source: string;
  sourceAux: string;
  community: string;
  key: string;
  time: number;
  value: number;
  value2: number;
  data: Buffer;
}

export const GREETING: Buffer = Buffer.concat([Buffer.from("ELKS CAN'T DANCE 2/8/10")], 32);

const HEADER_BYTES = 9;
const MAX_PACKET_BYTES = 16 << 20;

const BLANK: MoosMessage = {
  id: -1,
  type: "N",
  dataType: "D",
  source: "",
  sourceAux: "",
  community: "",
  key: "",
  time: -1,
  value: -1,
  value2: -1,
  data: Buffer.alloc(0),
};

function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32LE(value);
  return bytes;
}

function float64(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleLE(value);
  return bytes;
}

function counted(bytes: Buffer): Buffer {
  return Buffer.concat([int32(bytes.length), bytes]);
}

function encodeMessage(given: Partial<MoosMessage>): Buffer {
  const { id, type, dataType, source, sourceAux, community, key, time, value, value2, data } = { ...BLANK, ...given };
  const body = Buffer.concat([
    int32(id),
    Buffer.from(type + dataType, "latin1"),
    ...[source, sourceAux, community, key].map((text) => counted(Buffer.from(text))),
    ...[time, value, value2].map(float64),
    counted(data),
  ]);
  return Buffer.concat([int32(4 + body.length), body]);
}

export function encodePacket(messages: Partial<MoosMessage>[]): Buffer {
  const body = Buffer.concat(messages.map(encodeMessage));
  return Buffer.concat([int32(HEADER_BYTES + body.length), int32(messages.length), Buffer.of(0), body]);
}

function notMoos(): Error {
  return new Error("what came is not a MOOS packet of at most 16 MiB; check that host and port are MOOSDB's");
}

function decodePacket(packet: Buffer): MoosMessage[] {
  let at = HEADER_BYTES;
  const take = (bytes: number): Buffer => {
    if (bytes < 0 || at + bytes > packet.length) throw notMoos();
    at += bytes;
    return packet.subarray(at - bytes, at);
  };
  const string = (): Buffer => take(take(4).readInt32LE());
  const messages: MoosMessage[] = [];
  for (let left = packet.readInt32LE(4); left > 0; left--) {
    const end = at + take(4).readInt32LE();
    const id = take(4).readInt32LE();
    const [type, dataType] = take(2).toString("latin1");
    const [source, sourceAux, community, key] = [string(), string(), string(), string()].map(String);
    const [time, value, value2] = [take(8), take(8), take(8)].map((bytes) => bytes.readDoubleLE());
    // A copy, so that a value that is kept does not keep its whole packet.
    const data = Buffer.from(string());
    take(end - at);
    messages.push({ id, type, dataType, source, sourceAux, community, key, time, value, value2, data });
  }
  return messages;
}

/** Finds the packets in a TCP stream, however it is cut. */
export class PacketReader {
  private chunks: Buffer[] = [];
  private held = 0;
  private wanted: number = HEADER_BYTES;

  /** The messages of the packets that `chunk` completes. Throws if the stream is not MOOS. */
  read(chunk: Buffer): MoosMessage[] {
    this.chunks.push(chunk);
    this.held += chunk.length;
    if (this.held < this.wanted) return [];
    const packets: MoosMessage[][] = [];
    let rest = Buffer.concat(this.chunks);
    for (;;) {
      this.wanted = rest.length < HEADER_BYTES ? HEADER_BYTES : rest.readInt32LE();
      if (this.wanted < HEADER_BYTES || this.wanted > MAX_PACKET_BYTES) throw notMoos();
      if (rest.length < this.wanted) break;
      packets.push(decodePacket(rest.subarray(0, this.wanted)));
      rest = rest.subarray(this.wanted);
    }
    this.chunks = [rest];
    this.held = rest.length;
    return packets.flat();
  }
}
