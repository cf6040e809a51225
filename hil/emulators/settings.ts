import { z } from "zod";
import { RELEASES } from "./nm3/commands.js";

/** YAML reads 1.0 as the number 1, so a version is taken either way. */
function version(...names: [string, ...string[]]): z.ZodType {
  return z.preprocess((value: unknown) => names.find((name) => Number(name) === value) ?? value, z.enum(names));
}

const flag = z.boolean();
const ms = z.number().min(0).max(600_000);
const positive = z.number().min(1).max(1_000_000);

/** What a scenario's `modemSettings` may tell each emulator, so that a misspelt key or value is never just ignored. */
export const EMULATOR_SETTINGS: Readonly<Record<string, Record<string, z.ZodType>>> = {
  nm3: {
    unknownFirmware: flag,
    firmware: z.enum(RELEASES),
    busyReply: z.enum(["silence", "error"]),
    noiseEcho: flag,
    turnaroundMs: ms,
    bootMs: ms,
    interByteMs: ms,
    supplyVolts: z.number().min(0).max(15),
  },
  micromodem: {
    unknownFirmware: flag,
    fskBand: flag,
    firmware: z.string().regex(/^\d+(\.\d+){2,3}$/, "give a release such as 2.0.27087"),
    padFrames: flag,
    fdpReport: z.enum(["CARDP", "CARFP", "both"]),
    frameLoss: z.number().min(0).max(1),
    rate1BitsPerSecond: positive,
    txDelayMs: ms,
  },
  evologics: {
    unknownFirmware: flag,
    portProtocolId: z.int().min(0).max(7),
    firmware: version("1.9", "1.8", "1.7", "1.6"),
    interpreter: z.enum(["AT", "NET"]),
    commandMode: flag,
    protocolIds: flag,
    extendedNotifications: flag,
    starredReplies: flag,
    secondMessage: z.enum(["busy", "cancel"]),
    usbl: flag,
    wakeMs: ms,
    ackWaitMs: positive,
    remoteAddress: z.int().min(0).max(255),
  },
  seatrac: {
    unknownFirmware: flag,
    transmitBlock: z.int().min(0).max(3),
    firmware: version("2.2", "1.2", "1.0"),
    part: z.int().min(0).max(65_535),
    overheadMs: ms,
    usblMs: ms,
    statusMode: z.int().min(0).max(5),
  },
  ahoi: {
    unknownFirmware: flag,
    spreadWrite: z.enum(["taken", "refused", "ignored"]),
    responseType: z.enum(["command", "ack"]),
    preambleMs: ms,
    spread: z.int().min(1).max(255),
    queueDepth: z.int().min(1).max(255),
  },
  unet: {
    unknownFirmware: flag,
    container: z.enum(["2.6.0", "1.9.1"]),
    topics: z.enum(["agent", "datagram", "both"]),
    frameBytes: z.int().min(1).max(4096),
    frameMs: positive,
    processingMs: ms,
    factoryPowerDb: z.number().min(-138).max(0),
    agentsAfterMs: ms,
  },
  popoto: {
    unknownFirmware: flag,
    firmware: version("4.6", "2.7"),
    setValueForm: z.enum(["present", "2019", "none"]),
    overheadMs: ms,
    figuresLast: flag,
  },
  transparent: { bitsPerSecond: positive, overheadMs: ms, idleGapMs: positive },
};
