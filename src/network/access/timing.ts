import type { Pace } from "../routing/neighbourhood.js";
import type { FrameSizes } from "../services.js";
import { fullPacket, fullPacketMs } from "./access.js";

const ACK_FRAME_BYTES = 6;

/** How long things take on this modem. */
export interface Timing {
  /** One packet of a train follows another after this. */
  busyMs: number;
  /** From `transmit` to the reader, at zero range: a full packet, and one that holds only an ack. */
  packetMs: number;
  ackMs: number;
  /** The frames of one packet are printed this far apart. */
  frameGapMs: number;
}

export function timingOf({ profile, overheadBytes }: FrameSizes): Timing {
  const full = fullPacket(profile);
  const serialMs = profile.latencyMs(full) - profile.airtimeMs(full);
  return {
    busyMs: fullPacketMs(profile),
    packetMs: Math.max(fullPacketMs(profile), Math.ceil(profile.latencyMs(full))),
    ackMs: Math.ceil(profile.latencyMs([overheadBytes + ACK_FRAME_BYTES])),
    frameGapMs: profile.framesPerPacket > 1 ? Math.ceil(serialMs / profile.framesPerPacket) : 0,
  };
}

export function contentionPace(sizes: FrameSizes): Pace {
  const { packetMs, ackMs } = timingOf(sizes);
  return { tryMs: 2 * packetMs + ackMs + 1000, cycleMs: 0 };
}
