import { VirtualClock } from "../../../firmware-bridge/clock.js";
import { loadDriver, loadParser } from "../../../firmware-bridge/registry.js";
import { readyPair, type Setup } from "./pair.js";
import { RecordedDriver } from "./recorded-driver.js";

export const bytes = (text: string) => Buffer.from(text, "latin1");
export const hex = (text: string) => bytes(text).toString("hex");

function handles(station: RecordedDriver, clock: VirtualClock) {
  return {
    station,
    say: (text: string) => station.modem.receive(bytes(text)),
    wait: (durationMs: number) => clock.advanceBy(durationMs),
    send: (...frames: string[]) => station.modem.transmit(frames.map(bytes)),
    verdicts: () => station.of("sent", "refused").map((event) => (event.type === "sent" ? "sent" : event.reason)),
    ranges: () => station.of("range").map((event) => event.travelMs),
  };
}

/** Node 1's driver, set up by its emulator, after which the test plays the modem. */
export async function scripted(modem: string, setup: Omit<Setup, "modem"> = {}) {
  const pair = await readyPair({ modem, ...setup });
  await pair.wait(100);
  pair.water.modem(1).attach(null);
  pair.a.options.write = () => {};
  pair.a.forget();
  return handles(pair.a, pair.water.clock);
}

/** A driver that has just been started, on a modem that `answer` plays. */
export async function starting(modem: string, answer: (command: string) => string | undefined, settings = {}, id = 1) {
  const clock = new VirtualClock();
  const write = (command: Uint8Array) => {
    const reply = answer(Buffer.from(command).toString("latin1"));
    if (reply !== undefined) clock.after(10, () => station.modem.receive(bytes(reply)));
  };
  const station: RecordedDriver = new RecordedDriver({ id, driver: await loadDriver(modem), clock, settings, write });
  station.connect();
  return handles(station, clock);
}

/** The messages in some output, with their bytes as text. Skipped input is left out. */
export async function parsed(modem: string, ...pieces: string[]) {
  const messages: object[] = [];
  const message = (found: { type: string; bytes?: Uint8Array }) =>
    messages.push(found.bytes ? { ...found, bytes: Buffer.from(found.bytes).toString("latin1") } : found);
  const parser = (await loadParser(modem)).createParser({ message, noise: () => {} });
  for (const piece of pieces) parser.push(bytes(piece));
  return messages;
}
