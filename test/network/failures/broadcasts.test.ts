import { expect, test } from "vitest";
import { NODE_DEFAULTS } from "../../../src/network/config.js";
import {
  chain,
  converge,
  cutLink,
  send,
  settledChain,
  settledTriangle,
  stateOf,
  textsAt,
  unreadAt,
  wipe,
} from "../../support/fleets.js";

test.each([1, 2, 3])("an urgent broadcast goes round a link that has just failed (seed %i)", async (seed) => {
  const fleet = await settledTriangle({ seed });
  cutLink(fleet, 1, 3);
  send(fleet, 1, "all", "abort", { priority: "urgent" });
  fleet.runFor(60);
  expect([textsAt(fleet, 2), textsAt(fleet, 3)]).toEqual([["abort"], ["abort"]]);
});

test("a node with a full inbox passes a broadcast on, is not pestered with it, and gets it once there is room", async () => {
  const config = (id) => (id === 2 ? { inbox: { maxMessages: 1, maxBytes: 1 << 20 } } : {});
  const fleet = await chain(3, {}, { keepInbox: true, config });
  converge(fleet);
  send(fleet, 1, 2, "fills the inbox");
  fleet.runFor(300);
  const [packetsBefore, text] = [fleet.channel.counts.packets, "x".repeat(40)];
  send(fleet, 1, "all", text, { ttlS: 86_400 });
  fleet.runFor(3000);
  expect(unreadAt(fleet, 3)).toEqual([text]);
  // A try and its answer each minute, and the hellos of three nodes.
  expect(fleet.channel.counts.packets - packetsBefore).toBeLessThan(200);

  const [{ serial }] = fleet.node(2).network.inbox();
  fleet.node(2).give({ type: "acknowledge", serials: [serial] });
  fleet.runFor(900);
  expect([unreadAt(fleet, 2), unreadAt(fleet, 3)]).toEqual([[text], [text]]);
});

test.each([1, 2, 3, 4, 5, 6])("a wiped node's newest-only broadcasts still pass a relay (seed %i)", async (seed) => {
  const fleet = await chain(3, {}, { seed });
  const report = (text: string) => {
    send(fleet, 1, "all", text, { topic: "nav", newestOnly: true });
    fleet.runFor(300);
  };
  converge(fleet);
  report("before");
  wipe(fleet, 1);
  for (const text of ["first", "second", "third"]) report(text);
  expect(textsAt(fleet, 3)).toEqual(["before", "first", "second", "third"]);
});

test("a broadcast gets past a relay whose queue was full, although that relay has sent its receipt", async () => {
  const config = (id) => (id === 2 ? { queue: { ...NODE_DEFAULTS.queue, maxMessages: 4 } } : {});
  const fleet = await settledChain(3, {}, { config });
  for (let count = 0; count < 4; count++) send(fleet, 2, 9, "for a node that is not there", { ttlS: 600 });
  send(fleet, 1, "all", "takes the relay's last place");
  fleet.runFor(60);
  const id = send(fleet, 1, "all", "ABORT", { priority: "urgent", receipt: true });
  fleet.runFor(300);
  expect(stateOf(fleet, id).confirmedBy).toEqual([2]);
  fleet.runFor(600);
  expect(stateOf(fleet, id).confirmedBy).toEqual([2, 3]);
});

test.each([3, "all"])("a receipt waits for a way back as long as its message to %s could have waited", async (to) => {
  const fleet = await settledChain(3);
  fleet.channel.setLoss(3, 2, 1);
  const id = send(fleet, 1, to, "new waypoint", { receipt: true, ttlS: 86_400 });
  fleet.runUntil(() => textsAt(fleet, 3).length > 0, 60);
  cutLink(fleet, 2, 3);
  fleet.runFor(8 * 3600);
  expect(stateOf(fleet, id).confirmedBy).not.toContain(3);
  cutLink(fleet, 2, 3, 0);
  fleet.runFor(900);
  expect(stateOf(fleet, id).confirmedBy).toContain(3);
});
