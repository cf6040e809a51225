import { AT, factorySettings } from "../../../hil/emulators/seatrac/records.js";
import { formatFrame } from "../../../hil/emulators/seatrac/wire.js";
import type { Setup } from "./pair.js";

const ahoi = (type: number, ...payload: number[]) =>
  String.fromCharCode(16, 2, 0, 255, type, 0, 0, payload.length, ...payload, 16, 3);

function seatracRecord(id: number, block: number) {
  const record = factorySettings(id, 0);
  record[AT.transceiverFlags] |= block << 3;
  return `#${Buffer.from(formatFrame([0x16, ...record]).subarray(1))}`;
}

function unetWrite(recipient: string, index: number, param: string, value: unknown) {
  const data = { msgID: "other", perf: "REQUEST", sender: "gateway-other", recipient, index, param, value };
  return `${JSON.stringify({ action: "send", message: { clazz: "org.arl.fjage.param.ParameterReq", data } })}\n`;
}

const popotoWrite = (setting: string) => `{"Command":"SetValue","Arguments":"${setting} 0"}\n`;

/** Payloads that would harm each modem if it took them for commands. */
export const COMMAND_LOOKALIKES: Record<string, string[]> = {
  nm3: ["survey leg 4 cost $ZAR 12", "to $A009 and $XTE", "a $R b", "$B02hi$P002$N$H"],
  micromodem: ["\r\n$CCCFG,SRC,9\r\n"],
  evologics: ["x\r+++AT!AL9\rAT!AL9\r", "\r+++ATC\rAT!AM14\r", "\r+++ATZ0\rATZ0\r"],
  seatrac: ["\r\n#03956A1F7F\r\n"],
  ahoi: [`ab${ahoi(0x88).slice(0, -2)}`, ahoi(0x84, 9).slice(0, -2), `${ahoi(0x95, 5)}\x10\x10`],
  unet: ['\n{"action":"shutdown"}\n'],
  popoto: [`\n${popotoWrite("LocalID 9")}`],
  transparent: ["\0\x03ab\0\0"],
};

interface Mischief {
  name: string;
  commands: string[];
  /** What the driver must say, if it cannot or should not cure this by itself. */
  named?: RegExp;
  /** How a person cures it. Without this, by a power cycle. */
  undo?: string[];
}

/** What another program can do to each modem. */
export const MISCHIEF: Record<string, Mischief[]> = {
  nm3: [
    { name: "put to sleep", commands: ["$Z"] },
    { name: "given another address", commands: ["$A009"] },
  ],
  micromodem: [
    { name: "given another address", commands: ["$CCCFG,SRC,9\r\n"] },
    { name: "told not to print frames", commands: ["$CCCFG,RXD,0\r\n", "$CCCFG,recv.base64data,1\r\n"] },
    {
      name: "blocked",
      commands: ["$CCCFG,xmit.txinhibit,1\r\n"],
      named: /inhibited.*xmit.txinhibit/,
      undo: ["$CCCFG,xmit.txinhibit,0\r\n"],
    },
  ],
  evologics: [
    { name: "given another address", commands: ["+++AT!AL9\r"] },
    { name: "given another waveform", commands: ["+++AT!C0\r", "+++AT@ZX0\r", "+++AT@ZF1\r"] },
  ],
  seatrac: [
    { name: "given another address", commands: [seatracRecord(9, 0)] },
    { name: "blocked", commands: [seatracRecord(1, 3)], named: /transmission is blocked/, undo: [seatracRecord(1, 0)] },
  ],
  ahoi: [
    { name: "put to sleep", commands: [ahoi(0x88)], named: /no answer.*asleep/ },
    { name: "given another address", commands: [ahoi(0x84, 9)] },
    { name: "given another spread", commands: [ahoi(0x95, 5)] },
  ],
  unet: [
    { name: "given another address", commands: [unetWrite("node", -1, "address", 9)] },
    { name: "told not to listen", commands: [unetWrite("phy", -1, "rxEnable", false)] },
    { name: "put in test mode", commands: [unetWrite("phy", 2, "test", true)] },
    { name: "given shorter frames", commands: [unetWrite("phy", 2, "frameLength", 40)], named: /hold 32 bytes/ },
  ],
  popoto: [
    { name: "given another address", commands: [popotoWrite("LocalID 9")] },
    { name: "given a destination", commands: [popotoWrite("RemoteID 7")] },
    { name: "set to send a bare tone", commands: [popotoWrite("CarrierTxMode 1"), popotoWrite("PayloadMode 0")] },
  ],
  transparent: [],
};

/** Modems that are not, and will not be, as the driver's settings ask. */
export const STUBBORN: (Setup & { named: RegExp })[] = [
  { modem: "ahoi", settings: { spread: 2 }, firmware: { spreadWrite: "refused" }, named: /spread 3.*spread 2/ },
  { modem: "ahoi", firmware: { spread: 4, spreadWrite: "ignored" }, named: /spread 4.*spread 3/ },
  { modem: "seatrac", firmware: { transmitBlock: 3 }, named: /transmission is blocked/ },
  { modem: "seatrac", firmware: { transmitBlock: 1 }, named: /does not answer pings/ },
  { modem: "evologics", firmware: { portProtocolId: 2 }, named: /protocol id 2/ },
  { modem: "unet", firmware: { frameBytes: 31 }, named: /hold 31 bytes.*frameBytes: 31/ },
  { modem: "unet", firmware: { frameBytes: 16 }, named: /hold 16 bytes.*frameLength/ },
  { modem: "unet", firmware: { frameMs: 2040 }, named: /frameMs: 2040/ },
  { modem: "unet", firmware: { factoryPowerDb: -42 }, named: /-42 dB.*powerLevelDb/ },
  { modem: "unet", settings: { powerLevelDb: -200 }, firmware: {}, named: /-138 dB.*-200/ },
  { modem: "unet", firmware: { agentsAfterMs: 600_000 }, named: /no physical agent/ },
  { modem: "popoto", firmware: { setValueForm: "none" }, named: /keeps RemoteID at 0/ },
];
