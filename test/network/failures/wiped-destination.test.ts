import { expect, test } from "vitest";
import { chain, converge, send, stateOf, textsAt, unreadAt, wipe } from "../../support/fleets.js";

test.each([false, true])(
  "a transfer whose destination is wiped half way is not reported as delivered unless it was (receipt: %s)",
  async (receipt) => {
    const fleet = await chain(2);
    converge(fleet);
    const text = "x".repeat(4000);
    const id = send(fleet, 1, 2, text, { receipt });
    const whole = fleet.node(1).status().queue.bytes;
    fleet.runUntil(() => fleet.node(1).status().queue.bytes < 0.75 * whole, 600);
    expect(textsAt(fleet, 2)).toEqual([]);
    wipe(fleet, 2);
    fleet.runFor(3 * 3600);
    const { state } = stateOf(fleet, id);
    expect(state).not.toBe("queued");
    expect(textsAt(fleet, 2)).toEqual(state === "delivered" ? [text] : []);
  },
);

test("an acknowledgement from before a damaged store was set aside does not remove an unread message", async () => {
  const fleet = await chain(2, {}, { keepInbox: true });
  send(fleet, 1, 2, "read");
  fleet.runFor(300);
  const [{ serial }] = fleet.node(2).network.inbox();
  fleet.node(2).powerOff();
  fleet.node(2).powerOn({ wipe: true, salvaged: true });
  send(fleet, 1, 2, "unread");
  fleet.runFor(900);
  expect(unreadAt(fleet, 2)).toEqual(["unread"]);
  fleet.node(2).give({ type: "acknowledge", serials: [serial] });
  expect(unreadAt(fleet, 2)).toEqual(["unread"]);
});
