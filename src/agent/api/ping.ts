import { MAX_TTL_S } from "../../network/config.js";
import type { NodeEvent } from "../../network/events.js";
import type { NodeStatus } from "../../network/status.js";
import { duration } from "../../text/duration.js";
import type { Station } from "../station.js";
import { ApiError } from "./api-error.js";
import type { PingResult } from "./wire.js";

function silenceReason({ modem, listenOnly, routes, fleet }: NodeStatus, to: number): string {
  if (!modem.connected) return `the modem is not connected (${modem.reason})`;
  if (listenOnly) return "listen-only is on, so this node cannot ask";
  const lastHeardS = fleet.find(({ id }) => id === to)?.lastHeardS ?? null;
  const heard = lastHeardS === null ? "it has never been heard of" : `it was last heard of ${duration(lastHeardS)} ago`;
  const path = routes.find((route) => route.to === to)?.path;
  return `${heard}, and ${path === undefined ? "there is no route to it" : `the route is ${path.join(" > ")}`}`;
}

/** Asks a node to answer, and waits up to `timeoutS` of real time, or until the caller has gone. */
export function ping(station: Station, to: number, timeoutS: number, gone: AbortSignal): Promise<PingResult> {
  const asked = station.give({ type: "ping", to, timeoutS: Math.min(MAX_TTL_S, timeoutS * station.speed) });
  if (!asked.ok) throw new ApiError(asked.code, asked.reason);
  return new Promise((resolve) => {
    const finish = (result: PingResult): void => {
      clearTimeout(timer);
      unsubscribe();
      gone.removeEventListener("abort", giveUp);
      resolve(result);
    };
    const giveUp = (): void =>
      finish({ to, reached: false, roundTripS: null, path: [], reason: silenceReason(station.status(), to) });
    const timer = setTimeout(giveUp, timeoutS * 1000);
    const unsubscribe = station.subscribe((event: NodeEvent): void => {
      if (event.type !== "pong" || event.id !== asked.id) return;
      finish({ to, reached: true, roundTripS: event.roundTripS, path: event.path, reason: null });
    });
    gone.addEventListener("abort", giveUp);
  });
}
