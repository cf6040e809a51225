import type { NodeStatus } from "../../network/status.js";
import type { Link } from "./bridge.js";

/** What the vehicle's software is told about the network. */
export interface LinkState {
  modemConnected: boolean;
  /** Messages that wait to be sent, own and relayed. */
  queued: number;
  /** The nodes that there is a route to, and that have been heard of lately. */
  reachable: { id: number; name: string; hops: number }[];
  neighbours: NodeStatus["neighbours"];
}

const PERIOD_MS = 2000;

/** A node without a name in the config is `n` and its id, since no part of a ROS topic may start with a digit. */
export function nameOf(names: Record<string, string>, id: number): string {
  return names[id] ?? `n${id}`;
}

/** Reports now, and then every two seconds until the link ends. */
export function watchLinkState(link: Link, names: Record<string, string>, report: (state: LinkState) => void): void {
  const tell = (): void => {
    const { modem, queue, routes, neighbours } = link.station.status();
    const reachable = routes
      .filter(({ remembered }) => !remembered)
      .map(({ to, path }) => ({ id: to, name: nameOf(names, to), hops: path.length - 1 }));
    report({ modemConnected: modem.connected, queued: queue.length, reachable, neighbours });
  };
  if (link.signal.aborted) return;
  tell();
  const timer = setInterval(tell, PERIOD_MS);
  link.signal.addEventListener("abort", () => clearInterval(timer));
}
