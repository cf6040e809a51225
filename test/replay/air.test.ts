import { expect, test } from "vitest";
import { Air } from "../../src/replay/fleet/air.js";
import { readMoments } from "../../src/replay/fleet/moments.js";
import { surveyLogs } from "../../src/replay/survey.js";
import { LINE, loggedFleet } from "../support/dive.js";

test.each(["nm3", "micromodem"])("on %s, losses by cause agree with what the channel did", async (modem) => {
  const { dir, fleet } = await loggedFleet({ ...LINE, modem, loss: 0.15 });
  for (let round = 0; round < 60; round++) {
    for (const [from, to] of [
      [1, 3],
      [3, 1],
      [2, 1],
    ])
      fleet.node(from).send({ to, payload: new Uint8Array(10 + round * 2) });
    fleet.runFor(60);
  }
  fleet.runFor(600);
  fleet.close();

  const survey = await surveyLogs([dir]);
  const found = { heard: 0, collision: 0, transmitting: 0, faded: 0 };
  const air = new Air(survey.runs, (frame) => {
    // The channel counts packets, so a packet's first frame stands for it.
    if (frame.sent.leadMs > 0) return;
    for (const node of frame.from === 2 ? [1, 3] : [2]) found[air.miss(frame, node)?.cause ?? "heard"]++;
  });
  for (const moment of readMoments(survey)) air.take(moment);
  air.finish();

  const { heard, collisions, halfDuplex, lost } = fleet.channel.counts;
  expect(Math.min(collisions, halfDuplex, lost)).toBeGreaterThan(10);
  for (const [cause, truth] of Object.entries({
    heard,
    collision: collisions,
    transmitting: halfDuplex,
    faded: lost,
  })) {
    expect(Math.abs(found[cause] - truth), cause).toBeLessThanOrEqual(4 + truth / 20);
  }
});
