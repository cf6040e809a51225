import type { ModemProfile } from "../../firmware-bridge/modem.js";
import { profileOf, type Setup } from "../scenario/setup.js";

const FRAMES_TRIED = [1, 2, 3, 4];

export interface SlotLength {
  /** The full frames that fit before the guard. Null if the scenario gives the length. */
  frames: number | null;
  slotS: number;
  /** Absent if the scenario gives the slot and leaves the guard to the nodes. */
  guardS?: number;
}

function sendingMs(profile: ModemProfile, frames: number): number {
  let totalMs = 0;
  for (let left = frames; left > 0; left -= profile.framesPerPacket) {
    totalMs += Math.ceil(profile.busyMs(new Array(Math.min(left, profile.framesPerPacket)).fill(profile.frameBytes)));
  }
  return totalMs;
}

/**
 * The slots that someone who knows this water would try. The guard lasts until a packet has passed every node that it
 * can disturb, and its echo has died. Whatever the scenario's `tdma` section gives is kept.
 */
export function slotsToTry(setup: Setup): SlotLength[] {
  const { tdma, rangeM, interferenceM = rangeM, soundSpeedMPerS, reverbS, deafS } = setup.scenario;
  const neededS = Math.ceil(1000 * (interferenceM / soundSpeedMPerS + Math.max(reverbS, deafS))) / 1000;
  if (tdma.slotS !== undefined) return [{ frames: null, slotS: tdma.slotS, guardS: tdma.guardS }];
  const { guardS = neededS } = tdma;
  return FRAMES_TRIED.map(
    (frames: number): SlotLength => ({
      frames,
      slotS: Math.round(sendingMs(profileOf(setup), frames) + 1000 * guardS) / 1000,
      guardS,
    }),
  );
}
