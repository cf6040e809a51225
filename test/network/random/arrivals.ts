import {
  destinationsOf,
  isBroadcast,
  nameOf,
  newerThan,
  outagesBetween,
  owedTo,
  readsOf,
  toleranceS,
  wipedSince,
} from "./facts.js";
import { words } from "./world.js";

// Checks of what comes out of the inboxes. Each returns what is wrong, a line each.

/** An age may be 15 % short, and a lifetime is rounded by up to 12 %. */
const LIFETIME_ERROR = 1.3;
/** From the choice of a message for a packet to its arrival, on the slowest modem. */
const IN_FLIGHT_S = 15;
/** A node saves its running time once a minute. */
const UNSAVED_S = 60;

export function missingMessages(voyage): string[] {
  return voyage.sent.flatMap((message) =>
    owedTo(voyage, message)
      .filter((node) => readsOf(voyage, message, node).length === 0)
      .map(
        (node) =>
          `${nameOf(message)} never reached node ${node}; relays that took it: ${[...message.queuedAt.keys()].join(" ") || "none"}`,
      ),
  );
}

export function wrongArrivals(voyage): string[] {
  const isCopyOf = (read, message) =>
    ["text", "id", "from"].every((key) => read[key] === message[key]) &&
    read.to === (message.to === "all" ? "all" : read.node) &&
    read.topic === (message.topic ?? null) &&
    read.priority === (message.priority ?? "normal") &&
    destinationsOf(voyage, message).includes(read.node);
  const strange = voyage.read.filter((read) => !voyage.sent.some((message) => isCopyOf(read, message)));
  // The memory of what has arrived does not outlive a wipe of either end.
  const repeated = voyage.sent.flatMap((message) =>
    destinationsOf(voyage, message)
      .filter(
        (node) => readsOf(voyage, message, node).length > (wipedSince(voyage, message, [node, message.from]) ? 2 : 1),
      )
      .map(
        (node) =>
          `${nameOf(message)} came out at node ${node} at ${readsOf(voyage, message, node)
            .map(({ atS }) => Math.round(atS))
            .join(" and ")} s`,
      ),
  );
  return [
    ...strange.map(
      ({ node, id, text, to, topic, priority }) =>
        `node ${node} got ${id} "${text}" (${words({ to, topic, priority })}), which nobody sent it in that form`,
    ),
    ...repeated,
  ];
}

/** Once the newest value has arrived, no older one may follow it. `missingMessages` checks that it arrives. */
export function staleStreams(voyage): string[] {
  return voyage.sent.flatMap((older) => {
    const newest = newerThan(voyage, older).at(-1);
    const placeOf = (message, node: number) => voyage.read.indexOf(readsOf(voyage, message, node).at(-1));
    if (newest === undefined) return [];
    return destinationsOf(voyage, older)
      .filter((node) => !wipedSince(voyage, older, [node, older.from]))
      .filter((node) => placeOf(newest, node) >= 0 && placeOf(older, node) > placeOf(newest, node))
      .map((node) => `node ${node} got ${nameOf(older)} after the newer ${nameOf(newest)}`);
  });
}

export function wrongAges(voyage): string[] {
  return voyage.sent.flatMap((message) =>
    voyage.read
      .filter(({ text }) => text === message.text)
      .flatMap(({ node, atS, ageS, ageIsLowerBound }) => {
        const trueS = atS - message.atS;
        const told = `node ${node} gave ${nameOf(message)} an age of ${ageIsLowerBound ? "at least " : ""}${ageS} s at ${trueS.toFixed(1)} s`;
        if (ageIsLowerBound && outagesBetween(voyage, message.atS, atS).length === 0)
          return [`${told}, though no node was stopped`];
        const errorS = ageIsLowerBound ? ageS - trueS : Math.abs(ageS - trueS);
        return ageS >= 0 && errorS <= toleranceS(trueS) ? [] : [told];
      }),
  );
}

/** Time switched off must count against an urgent message or a reliable broadcast, where the clocks can tell it. */
export function lateArrivals(voyage): string[] {
  const clocksTell = voyage.world.settings.every(({ noWallClock }) => !noWallClock);
  return voyage.sent.flatMap((message) => {
    const { priority, reliable, countOffTime, ttlS } = message;
    const counts =
      clocksTell && (countOffTime || priority === "urgent" || (isBroadcast(message) && reliable !== false));
    return [...message.storedAt].flatMap(([node, atS]) => {
      const outages = outagesBetween(voyage, message.atS, atS);
      const uncountedS = outages.reduce((sum, { forS }) => sum + UNSAVED_S + (counts ? 0 : forS), 0);
      // What arrives at a full disk comes out once it can be saved.
      const fullDisks = voyage.world.faults.filter((fault) => fault.kind === "full disk" && fault.node === node);
      const unsavedS = fullDisks.reduce((sum, fault) => sum + (fault.atS <= atS ? fault.forS + UNSAVED_S : 0), 0);
      const ageS = atS - message.atS;
      return ageS <= LIFETIME_ERROR * ttlS + IN_FLIGHT_S + uncountedS + unsavedS
        ? []
        : [`${nameOf(message)} reached node ${node} after ${Math.round(ageS)} s, with a lifetime of ${ttlS} s`];
    });
  });
}
