import type { VirtualClock } from "../../firmware-bridge/clock.js";
import { loadDriver, MODEM_NAMES } from "../../firmware-bridge/registry.js";
import type { EmulatedModem } from "../../hil/line/emulated-modem.js";
import { type ModemsOptions, virtualModems } from "../../hil/modems.js";
import { runModemCheck, Stopped } from "../../src/modem-check/modem-check.js";
import type { OpenLink } from "../../src/modem-check/port.js";
import type { CheckReport } from "../../src/modem-check/report.js";
import { CHECK_DEFAULTS, type CheckRequest } from "../../src/modem-check/request.js";
import { Waiter } from "../../src/modem-check/waiter.js";
import { resample } from "./uart.js";

// Loading a module takes real time, during which virtual time would run on.
await Promise.all(MODEM_NAMES.map(loadDriver));

/** Links to emulated modems that, unlike ptys, garble what is sent at the wrong rate. Ports end in the modem's id. */
export function linksTo(modem: (id: number) => EmulatedModem): OpenLink {
  return async ({ port, baud, stopBits }, listener) => {
    const far = modem(Number(/\d+$/.exec(port)));
    const farBaud = far.transport === "tcp" ? baud : far.baud;
    far.attach({
      data: (bytes) => listener.data(resample(bytes, farBaud, baud, far.model.bitsPerByte - 9)),
      unplugged: () => listener.closed("the port was unplugged"),
    });
    return {
      transport: far.transport,
      write: (bytes) => far.write(resample(bytes, baud, farBaud, stopBits)),
      close: async () => far.attach(null),
    };
  };
}

/** Moves virtual time on, a timer at a time, until `work` is done. */
export async function finish<Result>(clock: VirtualClock, work: Promise<Result>): Promise<Result> {
  let done = false;
  const settled = work.finally(() => {
    done = true;
  });
  settled.catch(() => {});
  for (;;) {
    await new Promise(setImmediate);
    if (done) return settled;
    if (Number.isFinite(clock.nextDueMs())) clock.advanceTo(clock.nextDueMs());
  }
}

export function benchOn(clock: VirtualClock, open: OpenLink) {
  const start = (request: Partial<CheckRequest>) => {
    const waiter = new Waiter(clock);
    const progress: string[] = [];
    const whole = { ports: ["/dev/modem-1"], settings: {}, ...CHECK_DEFAULTS, ...request };
    const report = runModemCheck(whole, open, waiter, { check: () => {}, progress: (text) => progress.push(text) });
    return { report, progress, stop: () => waiter.abort(new Stopped()) };
  };
  return { start, bench: (request: Partial<CheckRequest> = {}) => finish(clock, start(request).report) };
}

/** Emulated modems, and `seahop bench` on virtual time. */
export function virtualDesk(options: ModemsOptions) {
  const modems = virtualModems(options);
  return { ...modems, ...benchOn(modems.clock, linksTo(modems.modem)) };
}

export const checkOf = (report: CheckReport, name: string) => report.checks.findLast((check) => check.name === name);
