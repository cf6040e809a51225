import { expect, test } from "vitest";
import { converge, cutLink, send, settledTriangle, stateOf, textsAt } from "../../support/fleets.js";

/** Node 2 takes a message for node 3 and loses its link there. Runs until it starts to give the message back to node 1. */
async function handingBack(options) {
  const fleet = await settledTriangle();
  cutLink(fleet, 1, 3);
  fleet.runFor(7200);
  converge(fleet);
  cutLink(fleet, 2, 3);
  const id = send(fleet, 1, 3, "old", options);
  fleet.runFor(30);
  expect(stateOf(fleet, id).state).toBe("forwarded");
  cutLink(fleet, 1, 3, 0);
  fleet.events.length = 0;
  const goesBack = ({ node, type, messages }) =>
    node === 2 && type === "transmitted" && messages.some((each) => each.id === id && each.via !== 3);
  for (let tenth = 0; tenth < 18_000; tenth++) {
    fleet.runFor(0.1);
    if (fleet.events.splice(0).some(goesBack)) return { fleet, id };
  }
  throw new Error("node 2 kept the message for half an hour");
}

test.each([0, 0.5, 1, 1.5, 2, 3])(
  "an old value that a relay gives back does not replace a newer one sent %d s later",
  async (afterS) => {
    const options = { topic: "nav", newestOnly: true };
    const { fleet } = await handingBack(options);
    fleet.runFor(afterS);
    // The new value has to wait at its source, where the old one meets it.
    fleet.channel.setLoss(1, 3, 1);
    send(fleet, 1, 3, "new", options);
    fleet.runFor(15);
    fleet.channel.setLoss(1, 3, 0);
    fleet.runFor(1800);
    expect(textsAt(fleet, 3).at(-1)).toBe("new");
  },
);

test("a message that a relay gives back, and that its source then delivers, is reported as delivered", async () => {
  const { fleet, id } = await handingBack({ receipt: true });
  fleet.runFor(3 * 3600);
  expect(textsAt(fleet, 3)).toEqual(["old"]);
  expect(stateOf(fleet, id).state).toBe("delivered");
});
