import { expect, test } from "vitest";
import { chain, send, textsAt } from "../support/fleets.js";

test("status says why a modem is mute through every new attempt, and the queue goes when it answers", async () => {
  const fleet = await chain(2);
  const node = fleet.node(1);
  node.modem.inject({ kind: "silence", durationMs: 300_000 });
  send(fleet, 1, 2, "kept");
  fleet.runFor(60);
  for (let check = 0; check < 20; check++) {
    fleet.runFor(7);
    expect(node.status().modem).toMatchObject({ connected: false, reason: expect.stringContaining("no answer") });
  }
  fleet.runFor(400);
  expect([node.status().modem.reason, textsAt(fleet, 2)]).toEqual([null, ["kept"]]);
});
