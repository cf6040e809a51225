import { NODE_DEFAULTS } from "../../../src/network/config.js";
import { isConnected, reachableFrom } from "./facts.js";
import { LONG_LIFE_S } from "./world.js";

// Checks of queues, routes and airtime. Each returns what is wrong, a line each.

/** The largest share of its time that a node may spend transmitting while nothing can be delivered. */
const FUTILE_SHARE = 0.1;
const MOST_LOOKS = 8;
const ABSENT_NODE = 62;
const PING_TIMEOUT_S = 1800;

/** In a fleet that is whole, every queue empties. */
export function stuckQueues(voyage): string[] {
  if (!isConnected(voyage)) return [];
  return voyage.fleet.nodes.flatMap((node) => {
    const { length } = node.status().queue;
    return length === 0 ? [] : [`node ${node.id} still has ${length} in its queue`];
  });
}

/** Following each node's own next hop must lead to every node that can be reached. */
export function brokenRoutes(voyage): string[] {
  const nextHops = new Map(
    voyage.fleet.nodes.map((node) => [node.id, new Map(node.status().routes.map(({ to, via }) => [to, via]))]),
  );
  return voyage.world.ids.flatMap((from) =>
    [...reachableFrom(voyage, from)].flatMap((to) => {
      const path = [from];
      while (path.at(-1) !== to && new Set(path).size === path.length) path.push(nextHops.get(path.at(-1))?.get(to));
      return path.at(-1) === to ? [] : [`the route from ${from} to ${to} runs ${path.filter(Boolean).join(" → ")}`];
    }),
  );
}

/** Long fixed slots can outlast any time-out, so only `adaptive` must answer. */
export function unansweredPing(voyage): string[] {
  const { access, ending } = voyage.world;
  const [from, to] = [ending.sender, [...reachableFrom(voyage, ending.sender)].at(-1)];
  if (access !== "adaptive" || from === to) return [];
  const before = voyage.pings.length;
  voyage.ping({ from, to, timeoutS: PING_TIMEOUT_S });
  const answered = () => voyage.pings[before].pongs.length > 0;
  if (voyage.pings.length > before && voyage.fleet.runUntil(answered, PING_TIMEOUT_S)) return [];
  return [`the last ping, from ${from} to ${to}, had no answer`];
}

/** Brings about the world's dead end, sends into it, and measures each node's airtime once nothing moves any more. */
export function futileAirtime(voyage): string[] {
  const { fleet, world } = voyage;
  const { sender, deadEnd } = world.ending;
  for (const [from, to] of world.links) {
    if (deadEnd === "no links" || (deadEnd === "deaf sender" && to === sender))
      voyage.setFault({ kind: "cut one way", from, to }, 1);
  }
  for (const node of deadEnd === "full inboxes" ? world.ids : []) {
    voyage.setFault({ kind: "inbox unread", node }, 1);
    voyage.restart(node, { inbox: { ...NODE_DEFAULTS.inbox, maxMessages: 1 } });
  }
  const other = deadEnd === "absent destination" ? ABSENT_NODE : world.ids.find((id) => id !== sender);
  const requests = [
    { to: other },
    { to: other, receipt: true },
    { to: other, recallAfterS: 60 },
    { to: "all" },
    { to: "all", receipt: true },
  ];
  for (const [at, request] of requests.entries()) {
    voyage.send(world.messages.length + at, { from: sender, bytes: 16, ttlS: LONG_LIFE_S, ...request });
  }
  const airtimesMs = () => fleet.nodes.map((node) => node.status().counters.airtimeMs);
  // On a slow modem the broadcasts take a long time to reach those that can still get them.
  const taken = () =>
    fleet.nodes
      .map((node) => node.status())
      .map(({ counters, queue }) => [counters.messagesRelayed, queue.length])
      .join();
  for (let looks = 0, before = ""; looks < MOST_LOOKS && taken() !== before; looks++) {
    before = taken();
    fleet.runFor(900);
  }
  const beforeMs = airtimesMs();
  fleet.runFor(1500);
  return airtimesMs().flatMap((ms, at) => {
    const share = (ms - beforeMs[at]) / 1_500_000;
    return share > FUTILE_SHARE
      ? [`node ${at + 1} transmits ${Math.round(100 * share)} % of the time, with ${deadEnd}`]
      : [];
  });
}
