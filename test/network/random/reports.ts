import { destinationsOf, isConnected, isLasting, nameOf, newerThan, owedTo, toleranceS, wipedSince } from "./facts.js";
import { words } from "./world.js";

// Checks of what a sender is told. Each returns what is wrong, a line each.

function statusOf(voyage, message) {
  const source = voyage.fleet.node(message.from);
  return wipedSince(voyage, message, [message.from]) ? null : source.network.message(source.nowMs(), message.id);
}

function isTrue(voyage, message, { state, atS }): boolean {
  const byThen = (times: Map<number, number>) => [...times.values()].some((timeS) => timeS <= atS);
  const ageS = atS - message.atS;
  switch (state) {
    case "queued":
      return true;
    case "delivered":
      // A sender to all cannot know of every node, so there it speaks of those in `confirmedBy`.
      return message.to === "all"
        ? byThen(message.storedAt)
        : destinationsOf(voyage, message).every((node) => message.storedAt.get(node) <= atS);
    case "cancelled":
      return message.cancelAskedAtS <= atS;
    case "forwarded":
      // A destination does not queue fragments, and one that is wiped among them never has the whole message.
      return (
        byThen(message.queuedAt) ||
        byThen(message.storedAt) ||
        (message.heardAt.get(message.to) <= atS && wipedSince(voyage, message, [message.to]))
      );
    case "sent":
      return message.timesOnAir > 0;
    case "superseded":
      return newerThan(voyage, message).some((newer) => newer.atS <= atS);
    case "expired":
      // Each hop rounds the lifetime.
      return ageS >= message.ttlS / 2;
    case "unconfirmed":
      return ageS >= message.ttlS || wipedSince(voyage, message, destinationsOf(voyage, message));
    default:
      return false;
  }
}

export function falseStates(voyage): string[] {
  return voyage.sent.flatMap((message) => {
    const now = statusOf(voyage, message);
    const untrue = [...message.states, ...(now ? [{ ...now, atS: voyage.nowS }] : [])].find(
      (told) => !isTrue(voyage, message, told),
    );
    return untrue
      ? [`${nameOf(message)} was wrongly "${untrue.state}" at ${Math.round(untrue.atS)} s: ${untrue.reason}`]
      : [];
  });
}

/** Whoever is said to have a message had it by then, and whoever is said to be stopped by a recall never gets it. */
export function falseConfirmations(voyage): string[] {
  return voyage.sent.flatMap((message) => {
    const { confirmedBy = [], notConfirmedBy = [], recall } = statusOf(voyage, message) ?? {};
    const claims = [
      ...message.answers,
      ...[...confirmedBy, ...(recall?.hadIt ?? [])].map((by) => ({ by, has: true, atS: voyage.nowS })),
      ...(recall?.stopped ?? []).map((by) => ({ by, has: false })),
    ];
    const isFalse = ({ by, has, atS }) =>
      has
        ? !(message.storedAt.get(by) <= atS)
        : message.storedAt.has(by) && !wipedSince(voyage, message, [by, message.from]);
    const destinations = destinationsOf(voyage, message);
    return [
      ...new Set(
        claims
          .filter(isFalse)
          .map(
            ({ by, has }) =>
              `${nameOf(message)} was wrongly said to have ${has ? "reached" : "been stopped before"} node ${by}`,
          ),
      ),
      ...notConfirmedBy
        .filter((node) => confirmedBy.includes(node) || !destinations.includes(node))
        .map((node) => `${nameOf(message)} wrongly lists node ${node} as not confirmed`),
    ];
  });
}

/** In a fleet that is whole and has forgotten nothing, every receipt and every answer to a recall comes back. */
export function missingAnswers(voyage): string[] {
  if (!isConnected(voyage) || voyage.wipes.length > 0) return [];
  return voyage.sent.flatMap((message) => {
    const status = statusOf(voyage, message);
    if (message.recalled && isLasting(message)) {
      return (status?.recall?.unanswered ?? []).map(
        (node) => `node ${node} never answered the recall of ${nameOf(message)}`,
      );
    }
    const owed = message.receipt ? owedTo(voyage, message) : [];
    const state = message.states.at(-1)?.state ?? "queued";
    const silent = owed.filter((node) => !status?.confirmedBy.includes(node));
    // A sender remembers a message for a day.
    if (status !== null && silent.length > 0)
      return [`${nameOf(message)} has no receipt from ${silent.join(" ")}, and is ${state}`];
    return owed.length > 0 && message.to !== "all" && state !== "delivered"
      ? [`${nameOf(message)} is still ${state}`]
      : [];
  });
}

export function falsePongs({ pings, world }): string[] {
  const isLink = (a: number, b: number) => world.links.some(([from, to]) => from === a && to === b);
  return pings.flatMap((ping) =>
    ping.pongs.flatMap(({ from, path, roundTripS, atS }, count) => {
      const trueS = atS - ping.atS;
      const right =
        count === 0 &&
        from === ping.to &&
        path[0] === ping.from &&
        path.at(-1) === ping.to &&
        path.slice(1).every((node, at) => isLink(path[at], node)) &&
        trueS <= ping.timeoutS + 1 &&
        Math.abs(roundTripS - trueS) <= toleranceS(trueS);
      return right
        ? []
        : [
            `the ping from ${ping.from} to ${ping.to} gave ${words({ from, path, roundTripS })} after ${trueS.toFixed(1)} s, as answer ${count + 1}`,
          ];
    }),
  );
}
