import { expect, test } from "vitest";
import { send, settledChain, stateOf, textsAt } from "../../support/fleets.js";

const TEXTS = ["a", "b", "c"].map((letter) => letter.repeat(40));

/** Node 1 has begun a train of three frames with one message each. */
async function inTrain(options = {}) {
  const fleet = await settledChain(2);
  fleet.node(1).give({ type: "control", listenOnly: true });
  const ids = TEXTS.map((text, at) => send(fleet, 1, 2, text, at === 2 ? options : {}));
  fleet.runFor(0.1);
  fleet.node(1).give({ type: "control", listenOnly: false });
  expect(fleet.events.findLast(({ type }) => type === "session").plan.frames).toEqual([[0], [1], [2]]);
  return { fleet, last: ids[2] };
}

test.each([false, true])("a message cancelled after its train began does not go (recall: %s)", async (recall) => {
  const { fleet, last } = await inTrain();
  fleet.node(1).give({ type: "cancel", id: last, recall });
  fleet.runFor(120);
  expect([textsAt(fleet, 2), stateOf(fleet, last).state]).toEqual([TEXTS.slice(0, 2), "cancelled"]);
});

test("a value replaced after its train began does not go", async () => {
  const { fleet } = await inTrain({ newestOnly: true });
  send(fleet, 1, 2, "new", { newestOnly: true });
  fleet.runFor(120);
  expect(textsAt(fleet, 2)).toEqual([...TEXTS.slice(0, 2), "new"]);
});
