import type { Timer } from "../../../firmware-bridge/clock.js";
import type { Board } from "../common/firmware.js";
import type { Arrival } from "../emulator.js";
import type { Console } from "./console.js";
import { type Cycle, FDP_MINI_BYTES, type MicromodemPacket, shapeOf, soundsLikeFsk } from "./packets.js";
import type { Sender } from "./sender.js";
import { printReception, UNKNOWN_TRANSFER } from "./statistics.js";
import type { Variant } from "./variant.js";

type Packet<Kind> = Extract<MicromodemPacket, { kind: Kind }>;

/** What a packet leads to once its statistics are printed. */
interface Outcome {
  badFrames?: number;
  reply?: MicromodemPacket;
  poll?: Cycle;
}

/** Reports all that is decoded, whatever its destination, and answers what is for this modem. */
export class Receiver {
  private packetTimeout: Timer | null = null;

  constructor(
    private readonly board: Board<MicromodemPacket>,
    private readonly out: Console,
    private readonly variant: Variant,
    private readonly sender: Sender,
  ) {}

  soundStarted(arrival: Arrival): void {
    this.packetTimeout?.cancel();
    if (this.out.shows("RXP")) this.out.say("CARXP", soundsLikeFsk(arrival.airtimeMs) ? 0 : 1);
  }

  soundEnded(packet: MicromodemPacket | null, arrival: Arrival): void {
    const { out, sender } = this;
    if (packet === null || !this.understands(packet)) {
      out.say("CAMSG", "BAD_CRC", 2);
      printReception(out, this.variant.oldStatistics, 1, UNKNOWN_TRANSFER, 0);
      return;
    }
    const { badFrames = 0, reply, poll } = this.report(packet, arrival);
    const { source, destination } = packet;
    const transfer = { ...shapeOf(packet, !soundsLikeFsk(arrival.airtimeMs)), source, destination };
    printReception(out, this.variant.oldStatistics, Number(badFrames > 0), transfer, badFrames);
    if (sender.occupied) return;
    if (reply !== undefined) sender.transmit(reply);
    if (poll !== undefined) sender.gather(poll);
  }

  /** FDP and legacy PSK have different headers. */
  private understands(packet: MicromodemPacket): boolean {
    const fdp = this.out.number("psk.packet.mod_hdr_version") === 1;
    if (packet.kind === "data") return !fdp || packet.cycle.rate === 0;
    return fdp || !packet.kind.startsWith("fdp");
  }

  private report(packet: MicromodemPacket, arrival: Arrival): Outcome {
    const { out } = this;
    const { source, destination } = packet;
    const mine = destination === out.address;
    const back = { source: destination, destination: source };
    const seconds = (digits: number): string => (mine ? (arrival.travelMs / 1000).toFixed(digits) : "");
    switch (packet.kind) {
      case "cycle":
        this.announce(packet.cycle);
        if (source === out.address) return { poll: packet.cycle };
        this.awaitData();
        return {};
      case "data":
        return this.legacyData(packet);
      case "ack":
        for (const frame of packet.frames) out.say("CAACK", source, destination, frame, 1);
        return {};
      case "ping":
        out.say("CAMPA", source, destination);
        return mine ? { reply: { kind: "pong", ...back } } : {};
      case "pong":
        out.say("CAMPR", source, destination, seconds(4));
        return {};
      case "user":
        out.say("CAMUA", source, destination, packet.hex);
        return {};
      case "fdp":
        return this.flexibleData(packet);
      case "fdp-ping":
        out.say("CACMA", "PNG", out.time(), source, destination, "30.0,9.00,1,0,0");
        return mine ? { reply: { kind: "fdp-pong", rate: packet.rate, ...back } } : {};
      case "fdp-pong":
        out.say("CACMR", "PNR", out.time(), source, destination, seconds(6), "30.0,9.00,1,0,");
        return {};
    }
  }

  private announce({ source, destination, rate, ack, frameCount }: Cycle): void {
    this.sender.abandonCycle();
    this.out.say("CACYC", 0, source, destination, rate, ack, frameCount);
  }

  private awaitData(): void {
    this.packetTimeout?.cancel();
    this.packetTimeout = this.board.clock.after(this.out.number("PTO") * 1000, (): void => {
      this.out.say("CAMSG", "PACKET_TIMEOUT", 0);
      printReception(this.out, this.variant.oldStatistics, 2, UNKNOWN_TRANSFER, 0);
    });
  }

  private frameFails(): boolean {
    return this.variant.frameLoss > 0 && this.board.random() < this.variant.frameLoss;
  }

  private legacyData({ source, destination, cycle, frames }: Packet<"data">): Outcome {
    const { out } = this;
    if (cycle.rate > 0) this.announce(cycle);
    const acked: number[] = [];
    let badFrames = 0;
    for (const [index, { ack, hex }] of frames.entries()) {
      if (this.frameFails()) {
        badFrames++;
        out.say("CAMSG", "BAD_CRC", 2);
        continue;
      }
      if (out.shows("RXD")) out.say("CARXD", source, destination, ack, index + 1, hex);
      if (ack === 1) acked.push(index + 1);
    }
    if (destination !== out.address || acked.length === 0) return { badFrames };
    return { badFrames, reply: { kind: "ack", source: destination, destination: source, frames: acked } };
  }

  private flexibleData({ source, destination, rate, ack, hex, spoilt }: Packet<"fdp">): Outcome {
    const { out } = this;
    const encoding = out.number("recv.base64data") === 1 ? "base64" : "hex";
    let badFrames = 0;
    const [mini, data] = [hex.slice(0, 2 * FDP_MINI_BYTES), hex.slice(2 * FDP_MINI_BYTES)].map((part) => {
      if (part === "") return "";
      const bytes = Buffer.from(part, "hex");
      if (!spoilt && !this.frameFails()) return `1;${bytes.length};${bytes.toString(encoding)}`;
      badFrames++;
      return `0;${bytes.length};`;
    });
    const { fdpReport } = this.variant;
    if (fdpReport !== "CARDP") {
      // The modem's own header comes first. Only its first three bytes are understood.
      const header = `1;5;${Buffer.from([0x08, source, destination, 0x06, 0xff]).toString(encoding)}`;
      const payload = data === "" ? mini : `${mini};${data}`;
      out.say("CARFP", out.time(), 0, source, destination, rate, -1, ack, 0, header, payload, "");
    }
    if (fdpReport !== "CARFP") out.say("CARDP", source, destination, rate, ack, 0, mini, data);
    return { badFrames };
  }
}
