import { execFile } from "node:child_process";
import type { LogSink } from "./log.js";

/** Several signs of life in each period, so that one or two may be late or lost. */
const SIGNS_PER_PERIOD = 6;

/**
 * Tells systemd that the event loop turns, if the unit has a watchdog. Node cannot write to systemd's datagram socket,
 * so its `systemd-notify` command does. The timer does not keep the process alive.
 */
export function feedWatchdog(sink: LogSink): void {
  const { NOTIFY_SOCKET, WATCHDOG_USEC, WATCHDOG_PID = `${process.pid}` } = process.env;
  const everyMs = Math.ceil(Number(WATCHDOG_USEC) / 1000 / SIGNS_PER_PERIOD);
  if (!NOTIFY_SOCKET || !(everyMs > 0) || WATCHDOG_PID !== `${process.pid}`) return;
  let failing = false;
  const feed = (): void => {
    const options = { timeout: everyMs, killSignal: "SIGKILL" as const };
    const done = (error: Error | null): void => {
      if (error !== null && !failing) {
        const cure = "check that systemd-notify is installed, or remove WatchdogSec from the unit";
        sink("warning", `cannot reach systemd's watchdog, which will restart the agent if this lasts; ${cure}`);
      }
      failing = error !== null;
    };
    try {
      execFile("systemd-notify", ["WATCHDOG=1"], options, done);
    } catch (error) {
      done(error as Error);
    }
  };
  feed();
  setInterval(feed, Math.min(everyMs, 60_000)).unref();
}
