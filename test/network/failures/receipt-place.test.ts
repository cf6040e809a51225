import { expect, test } from "vitest";
import { send, settledChain, stateOf, stepUntil, textsAt } from "../../support/fleets.js";

test("a receipt keeps its place in a long queue when another is added to it", async () => {
  const fleet = await settledChain(3, {}, { config: { order: "fifo" } });
  const queueAtEnd = (name) => {
    for (let count = 0; count < 100; count++) send(fleet, 3, 1, `${name} ${count}`.padEnd(40));
  };
  const askReceipt = (text) => {
    const id = send(fleet, 1, 3, text, { receipt: true });
    stepUntil(fleet, () => textsAt(fleet, 3).includes(text));
    return id;
  };
  queueAtEnd("earlier");
  const first = askReceipt("first");
  queueAtEnd("later");
  const second = askReceipt("second");
  expect(stateOf(fleet, first).state).not.toBe("delivered");
  fleet.runUntil(() => stateOf(fleet, first).state === "delivered", 3600);
  expect(stateOf(fleet, second).state).toBe("delivered");
  expect(textsAt(fleet, 1).filter((text) => text.startsWith("later")).length).toBeLessThan(10);
});
