import type { ZodType } from "zod";
import type { Clock } from "./clock.js";

/** What a modem says about itself. Absent where the firmware does not offer it. */
export interface ModemInfo {
  model?: string;
  firmware?: string;
  address?: number;
  supplyVolts?: number;
}

/** Where a USBL modem places the sender. */
export interface UsblFix {
  /** In the modem's own frame and by its maker's convention: see the modem's page. From 0 to 360. */
  azimuthDeg: number;
  elevationDeg: number;
  /** The rest is there only if the modem also measured range. East and north are relative to this modem. */
  rangeM?: number;
  eastM?: number;
  northM?: number;
}

/** What a modem measured of one packet. A figure that it does not report is absent. */
export interface Signal {
  /** The received level. Each make has its own reference, so compare levels only within one make. */
  levelDb?: number;
  snrDb?: number;
  /** The speed along the path, from the Doppler shift, with the sign that the modem gives it. */
  dopplerMps?: number;
  /** The maker's own figure, without a unit. More is better. */
  quality?: number;
  fix?: UsblFix;
}

/** News that a host may ignore. */
export type ModemNote =
  /** Measurements that came after their packet's frames. They belong to the sender of the latest `frame` event. */
  | { type: "signal"; signal: Signal }
  /**
   * The modem works, but something needs a person. `text` names the cause and the cure, and replaces the last text of
   * the same `code`. Null withdraws it. A driver that starts without saved state starts with none.
   */
  | { type: "warning"; code: string; text: string | null };

export type ModemEvent =
  /** Set-up is done: the modem listens and `transmit` may be called. Comes again after a reboot. */
  | { type: "ready"; info: ModemInfo }
  /** The modem rebooted and is being set up again. A transmission in progress was refused first. */
  | { type: "restarting" }
  /** One frame from the water, possibly with zero padding. `from` is a modem address, or null if not reported. */
  | { type: "frame"; bytes: Uint8Array; from: number | null; signal?: Signal }
  /** Sound started to arrive (`true`) or ended (`false`), on modems that report it. The end may never come. */
  | { type: "carrier"; present: boolean }
  /** Something was heard and not decoded. */
  | { type: "damaged" }
  /** The packet has left and the modem can take another. */
  | { type: "sent" }
  /** The packet was not sent, or may not have been, and the modem can take another. */
  | { type: "refused"; reason: string }
  /** The answer to `ping`: one-way travel time, or null if none came. */
  | { type: "range"; to: number; travelMs: number | null }
  /** Serial input that meant nothing and was skipped. */
  | { type: "noise"; bytes: number }
  /** The modem does not answer. The driver has stopped: reopen the port and create a new one. */
  | { type: "down"; reason: string };

/** Sizes and timing. A packet is one transmission; `frameSizes` lists the bytes in each of its frames. */
export interface ModemProfile {
  /** The most that one frame holds: 30 to 256. Each frame arrives or is lost on its own. */
  frameBytes: number;
  framesPerPacket: number;
  /** How long the sound lasts. */
  airtimeMs(frameSizes: readonly number[]): number;
  /** From `transmit` to `sent`. */
  busyMs(frameSizes: readonly number[]): number;
  /** From `transmit` to the last `frame` event of a driver at zero range: both serial lines and the sound. */
  latencyMs(frameSizes: readonly number[]): number;
}

/** Plain JSON data. */
export type SavedModem = Record<string, unknown>;

export interface ModemContext {
  /** The node id, 1 to 62. A driver whose modem has fewer addresses folds it into range: frames are broadcast. */
  id: number;
  transport: "serial" | "tcp";
  clock: Clock;
  /** Hands bytes to the port in one write. */
  write(bytes: Uint8Array): void;
  emit(event: ModemEvent): void;
  /** Called in order with `emit`. */
  note?(note: ModemNote): void;
}

/**
 * One connection to one modem. It is deterministic and synchronous: all that it does follows from its calls and from
 * the timers of its clock. It checks by itself that an idle modem still answers.
 */
export interface Modem {
  /** Begins set-up, which ends in `ready` or `down`. With `saved` it is ready at once, writes and emits nothing. */
  start(saved?: SavedModem): void;
  /** Serial input, cut anywhere. Never throws. */
  receive(bytes: Uint8Array): void;
  /** Broadcasts one packet. Exactly one `sent` or `refused` follows, never during this call, unless `down` does. */
  transmit(frames: readonly Uint8Array[]): void;
  /** Measures travel time to node `to` with the modem's own ranging. Exactly one `range` follows, unless `down` does. */
  ping?(to: number): void;
  /** State from which `start` can carry on, or null unless ready and at rest: no command open, no input half read. */
  save(): SavedModem | null;
  /** Cancels every timer. Nothing is written or emitted afterwards. */
  stop(): void;
}

export interface ModemDriver<Settings = unknown> {
  name: string;
  /** Make and model, for people. */
  title: string;
  /** The factory setting of the serial line, which is always eight data bits without parity. */
  baud: number;
  stopBits: 1 | 2;
  /** The modem needs RTS low. */
  rtsLow?: boolean;
  /** A strict object whose keys all have a default and a description. The result is plain JSON data. */
  settings: ZodType<Settings>;
  profile(settings: Settings, baud: number, transport?: ModemContext["transport"]): ModemProfile;
  create(context: ModemContext, settings: Settings, baud: number): Modem;
}
