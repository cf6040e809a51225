import type { Echo } from "../network/frame/echo.js";
import { holdMsOf } from "./reply-hold.js";
import type { TestedModem } from "./tested-modem.js";
import type { Waiter } from "./waiter.js";

/** A requester waits for each reply, so more than a few can only be stale. */
const MAX_WAITING = 8;
const IDLE_MS = 60_000;

/** Answers echo requests as an agent does, until the run is aborted. */
export async function respond(modem: TestedModem, waiter: Waiter, answered: (request: Echo) => void): Promise<never> {
  const waiting: Echo[] = [];
  modem.onEcho = (echo: Echo): void => {
    if (!echo.reply && waiting.push(echo) > MAX_WAITING) waiting.shift();
  };
  for (;;) {
    await waiter.until((): boolean => waiting.length > 0, IDLE_MS);
    const request = waiting.shift();
    if (request === undefined) continue;
    // The other end may have been given larger frames than this one.
    const bytes = Math.min(request.bytes, modem.profile.frameBytes);
    if (holdMsOf(request.serial) > 0) await waiter.pause(holdMsOf(request.serial));
    await modem.send([{ to: request.from, reply: true, serial: request.serial, bytes }]);
    answered(request);
  }
}
