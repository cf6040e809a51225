import { expect, onTestFinished } from "vitest";
import { type Clock, VirtualClock } from "../../../firmware-bridge/clock.js";
import { openLink, transportOf } from "../../../firmware-bridge/link/index.js";
import { loadDriver } from "../../../firmware-bridge/registry.js";
import { type ModemsOptions, virtualModems } from "../../../hil/modems.js";
import { RecordedDriver } from "./recorded-driver.js";

export interface Setup extends Omit<ModemsOptions, "modem" | "settings"> {
  modem: string;
  /** The driver's settings. */
  settings?: object;
  /** The emulator's settings. */
  firmware?: Record<string, unknown>;
  /** The modem is on a serial line, and the driver reaches it by TCP. */
  serialServer?: boolean;
  /** Two real ports, in place of emulators. */
  ports?: string[];
}

const realClock: Clock = {
  nowMs: () => performance.now(),
  after(delayMs, action) {
    const timer = setTimeout(action, delayMs);
    return { cancel: () => clearTimeout(timer) };
  },
};

/** A node's time moves in whole milliseconds. */
function inWholeMs(clock: Clock): Clock {
  const nowMs = () => Math.floor(clock.nowMs() + 1e-6);
  return { nowMs, after: (delayMs, action) => clock.after(nowMs() + delayMs - clock.nowMs(), action) };
}

/** Nodes 1 and 2, each a driver on a modem, within earshot of one another. */
export class Pair {
  constructor(
    readonly clock: Clock,
    readonly a: RecordedDriver,
    readonly b: RecordedDriver,
    private readonly emulation?: ReturnType<typeof virtualModems>,
  ) {}

  get water() {
    if (this.emulation === undefined) throw new Error("this test needs emulators");
    return this.emulation;
  }

  async wait(durationMs: number) {
    if (this.clock instanceof VirtualClock) this.clock.advanceBy(durationMs);
    else await new Promise((resolve) => setTimeout(resolve, durationMs));
  }

  async until(done: () => unknown, limitMs = 60_000) {
    const deadlineMs = this.clock.nowMs() + limitMs;
    while (!done()) {
      if (this.clock.nowMs() >= deadlineMs) throw new Error(`still waiting after ${limitMs} ms for ${done}`);
      if (this.clock instanceof VirtualClock) this.clock.advanceTo(Math.min(deadlineMs, this.clock.nextDueMs()));
      else await this.wait(5);
    }
  }

  /** Resolves with the driver's verdict. */
  async transmit(from: RecordedDriver, frames: Uint8Array[]) {
    const verdicts = () => from.of("sent", "refused", "down");
    const before = verdicts().length;
    from.modem.transmit(frames);
    expect(verdicts()).toHaveLength(before);
    await this.until(() => verdicts().length > before, 120_000);
    return verdicts()[before];
  }

  /** Sends a packet, again if it is refused, and expects each frame once, with nothing added but zeros. */
  async carry(from: RecordedDriver, to: RecordedDriver, frames: Uint8Array[], tries = 1) {
    const before = to.frames().length;
    let verdict = await this.transmit(from, frames);
    for (let left = tries - 1; left > 0 && verdict.type === "refused"; left--) {
      await this.wait(1000);
      verdict = await this.transmit(from, frames);
    }
    expect(verdict).toMatchObject({ type: "sent" });
    await this.until(() => to.frames().length >= before + frames.length, 20_000);
    await this.wait(200);
    const padded = (frame: Uint8Array) => expect.stringMatching(`^${Buffer.from(frame).toString("hex")}(00)*$`);
    expect(to.frames().slice(before)).toEqual(frames.map(padded));
  }

  async ping(from: RecordedDriver, to: number) {
    const before = from.of("range").length;
    from.modem.ping?.(to);
    await this.until(() => from.of("range").length > before);
    await this.wait(2000);
    return from.of("range")[before].travelMs;
  }
}

/** Two drivers that have just been started. */
export async function emulated({ settings, firmware, serialServer, ...setup }: Setup) {
  const driver = await loadDriver(setup.modem);
  const water = virtualModems({ ...setup, settings: firmware });
  const [a, b] = water.all.map((modem) => {
    const { id, baud } = modem;
    const transport = serialServer ? "tcp" : modem.transport;
    const write = (bytes: Uint8Array) => modem.write(bytes);
    const station = new RecordedDriver({ id, driver, clock: inWholeMs(water.clock), settings, baud, transport, write });
    modem.attach({
      data: (bytes) => station.input(bytes),
      unplugged: () => station.modem.stop(),
      plugged: () => station.connect(),
    });
    station.connect();
    return station;
  });
  return new Pair(water.clock, a, b, water);
}

async function real({ modem, settings, baud, ports = [] }: Setup) {
  const driver = await loadDriver(modem);
  const open = async (port: string, id: number) => {
    const link = await openLink(
      { port, baud: baud ?? driver.baud, stopBits: driver.stopBits, rtsLow: driver.rtsLow },
      { data: (bytes) => station.input(bytes), closed: () => station.modem.stop() },
    );
    const write = (bytes: Uint8Array) => link.write(bytes);
    const station = new RecordedDriver({
      id,
      driver,
      clock: realClock,
      settings,
      baud,
      transport: transportOf(port),
      write,
    });
    station.connect();
    onTestFinished(() => {
      station.modem.stop();
      return link.close();
    });
    return station;
  };
  return new Pair(realClock, await open(ports[0], 1), await open(ports[1], 2));
}

export async function readyPair(setup: Setup) {
  const pair = await (setup.ports ? real(setup) : emulated(setup));
  await pair.until(() => [pair.a, pair.b].every((station) => station.of("ready", "down").length > 0));
  expect([...pair.a.of("down"), ...pair.b.of("down")]).toEqual([]);
  return pair;
}

/** `length` bytes that count up from `first`. */
export function counting(length: number, first = 1) {
  return Uint8Array.from({ length }, (_, index) => first + index);
}
