import { LONG_LIFE_S } from "./world.js";

// What truly happened in a voyage, for the checks to compare with what the nodes said.

export const nameOf = ({ number, id }) => `message ${number} (${id})`;
export const isLasting = (message) => message.reliable !== false && message.ttlS === LONG_LIFE_S;
export const isBroadcast = ({ to }) => typeof to !== "number";
export const readsOf = ({ read }, message, node: number) =>
  read.filter((each) => each.node === node && each.text === message.text);

export function destinationsOf({ world }, { from, to }): number[] {
  return to === "all" ? world.ids.filter((id) => id !== from) : [to].flat();
}

/** The nodes joined to this one by links that now work both ways. */
export function reachableFrom(voyage, id: number): Set<number> {
  const reached = new Set([id]);
  for (const node of reached) {
    for (const [from, to] of voyage.world.links) {
      if (from === node && voyage.works(from, to) && voyage.works(to, from)) reached.add(to);
    }
  }
  return reached;
}

export const isConnected = (voyage) => reachableFrom(voyage, 1).size === voyage.world.ids.length;

/** The messages of a newest-only message's stream that were accepted after it. */
export function newerThan({ sent }, message) {
  const stream = ({ from, to, topic, newestOnly }) => JSON.stringify([from, to, topic, newestOnly]);
  return message.newestOnly
    ? sent.slice(sent.indexOf(message) + 1).filter((other) => stream(other) === stream(message))
    : [];
}

export function wipedSince({ wipes }, { atS }, nodes: number[]): boolean {
  return wipes.some((wipe) => wipe.atS >= atS && nodes.includes(wipe.node));
}

/** A wipe takes with it whatever the node held. */
function mayBeWipedOut(voyage, message): boolean {
  return voyage.wipes.some(({ node, atS }) => {
    const heard = destinationsOf(voyage, message).includes(node) && message.heardAt.get(node) <= atS;
    return message.atS <= atS && (node === message.from || message.queuedAt.get(node) <= atS || heard);
  });
}

/** The destinations that must get a message: those that can still be reached from wherever it may be held. */
export function owedTo(voyage, message): number[] {
  if (message.withdrawn) return [];
  if (!isLasting(message) || newerThan(voyage, message).length > 0 || mayBeWipedOut(voyage, message)) return [];
  const reachable = reachableFrom(voyage, message.from);
  if (!isBroadcast(message) && [...message.queuedAt.keys()].some((node) => !reachable.has(node))) return [];
  return destinationsOf(voyage, message).filter((node) => reachable.has(node));
}

/** An age or a round trip is right to within this. */
export const toleranceS = (trueS: number) => Math.max(3, 0.15 * trueS);

export function outagesBetween({ outages }, fromS: number, untilS: number) {
  return outages.filter(({ atS, forS }) => atS + forS >= fromS && atS <= untilS);
}
