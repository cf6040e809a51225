import { type Clock, VirtualClock } from "../firmware-bridge/clock.js";
import { InputError } from "../firmware-bridge/errors.js";
import { Channel, type ChannelOptions } from "./channel/channel.js";
import { SlowHost } from "./channel/slow-host.js";
import type { EmulatorModel } from "./emulators/emulator.js";
import { EMULATORS } from "./emulators/index.js";
import { EmulatedModem, type EmulatedModemOptions, type ModemHost } from "./line/emulated-modem.js";
import { seededRandom } from "./random.js";

export interface ModemsOptions
  extends Partial<ChannelOptions>,
    Pick<EmulatedModemOptions, "transport" | "baud" | "settings" | "cold"> {
  modem: string | EmulatorModel;
  /** A count stands for ids from 1, in a line `spacingM` apart. Two unless given. */
  nodes?: number | readonly EmulatedModemOptions[];
  spacingM?: number;
  /** The least and the most time from a modem's output to its host. */
  hostLatencyS?: readonly [number, number];
}

export interface Modems<C extends Clock> {
  clock: C;
  channel: Channel;
  all: EmulatedModem[];
  modem(id: number): EmulatedModem;
}

function emulatorNamed(name: string): EmulatorModel {
  const model = EMULATORS.find((each: EmulatorModel): boolean => each.name === name);
  if (model !== undefined) return model;
  throw new InputError(`unknown modem "${name}"; choose from ${EMULATORS.map((each) => each.name).join(", ")}`);
}

function delayOutput(modem: EmulatedModem, channel: Channel, latencyS: readonly [number, number]): void {
  const random = seededRandom(channel.options.seed, "host latency", modem.id);
  const attach = modem.attach.bind(modem);
  modem.attach = (host: ModemHost | null): void => attach(host && new SlowHost(host, channel.clock, latencyS, random));
}

/** Emulated modems in one body of water. Unless told otherwise they are warm, 300 m apart, and lose nothing. */
export function modemsOn<C extends Clock>(clock: C, options: ModemsOptions): Modems<C> {
  const { nodes = 2, spacingM = 300, seed = 1, rangeM = 2000, loss = 0, transport, baud, settings, cold } = options;
  const model = typeof options.modem === "string" ? emulatorNamed(options.modem) : options.modem;
  const channel = new Channel(clock, { ...options, seed, rangeM, loss });
  const inLine = (_: unknown, index: number): EmulatedModemOptions => ({ id: index + 1, at: [index * spacingM, 0, 0] });
  const all = (typeof nodes === "number" ? Array.from({ length: nodes }, inLine) : nodes).map(
    (node) => new EmulatedModem(channel, model, { transport, baud, settings, cold, ...node }),
  );
  if (options.hostLatencyS) for (const each of all) delayOutput(each, channel, options.hostLatencyS);
  const modem = (id: number): EmulatedModem => {
    const found = all.find((each: EmulatedModem): boolean => each.id === id);
    if (found === undefined)
      throw new InputError(`there is no node ${id}; choose from ${all.map((each) => each.id).join(", ")}`);
    return found;
  };
  return { clock, channel, all, modem };
}

export function virtualModems(options: ModemsOptions): Modems<VirtualClock> {
  return modemsOn(new VirtualClock(), options);
}
