import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { NODE_DEFAULTS } from "../../src/network/config.js";
import { LONG } from "../support/long.js";
import { lateArrivals, missingMessages, staleStreams, wrongAges, wrongArrivals } from "./random/arrivals.js";
import { brokenRoutes, futileAirtime, stuckQueues, unansweredPing } from "./random/network.js";
import { falseConfirmations, falsePongs, falseStates, missingAnswers } from "./random/reports.js";
import { Voyage } from "./random/voyage.js";
import { BUSY_S, describeWorld, drawWorld, LONGEST_FAULT_S } from "./random/world.js";

const FIRST_SEED = Number(process.env.SEAHOP_SEED ?? 1);
const RUNS = Number(process.env.SEAHOP_RUNS ?? (LONG ? 25 : 10));
/** The slowest worlds have eight nodes, slots of two minutes and a third of their frames lost. */
const RECOVERY_LIMIT_S = 86_400;

/** Runs until `check` finds nothing wrong, and returns what it last found. */
function runUntilClean(voyage: Voyage, check: (voyage: Voyage) => string[]): string[] {
  for (let stepS = 30; check(voyage).length > 0 && voyage.nowS < RECOVERY_LIMIT_S; stepS *= 1.1)
    voyage.fleet.runFor(stepS);
  return check(voyage);
}

async function problemsIn(world): Promise<string[]> {
  const voyage = new Voyage(world);
  await voyage.start();
  voyage.fleet.runFor(BUSY_S + LONGEST_FAULT_S + 1);
  // Kept broadcasts can fill a tiny queue for their whole lifetime, so its user raises the limit as the warning advises.
  for (const { node, queue } of world.settings) if (queue) voyage.restart(node, { queue: NODE_DEFAULTS.queue });
  const unmet = runUntilClean(voyage, () =>
    [missingMessages, missingAnswers, stuckQueues, brokenRoutes].flatMap((check) => check(voyage)),
  );
  const probes = [unansweredPing, futileAirtime].flatMap((check) => check(voyage));
  const untruths = [
    wrongArrivals,
    staleStreams,
    wrongAges,
    lateArrivals,
    falseStates,
    falseConfirmations,
    falsePongs,
  ].flatMap((check) => check(voyage));
  voyage.fleet.close();
  return [...voyage.problems, ...unmet, ...probes, ...untruths];
}

test.each(Array.from({ length: RUNS }, (_, at) => FIRST_SEED + at))(
  "in random world %i, messages arrive once, states are true and no airtime is wasted",
  async (seed) => {
    // A long run must not starve the test runner's own messages.
    await nextTurn();
    const world = await drawWorld(seed);
    const problems = await problemsIn(world).catch((error) => [error.stack]);
    if (problems.length > 0) expect.fail(`${problems.join("\n")}\n\n${describeWorld(world)}`);
  },
);
