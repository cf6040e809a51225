import { expect, test } from "vitest";
import { restart, send, settledChain, stateOf, textsAt } from "../../support/fleets.js";

/** Node 2's disk is full as the message arrives, and its agent restarts before there is room again. */
async function arrivingAtFullDisk(nodes: number, to, text: string) {
  const fleet = await settledChain(nodes);
  const { store } = fleet.node(2);
  const commit = store.commit.bind(store);
  store.commit = (changes) => {
    store.full ||= [...changes.keys()].some((key) => key.startsWith("inbox/"));
    return commit(changes);
  };
  const id = send(fleet, 1, to, text, { receipt: true });
  fleet.runFor(120);
  const { confirmedBy } = stateOf(fleet, id);
  Object.assign(store, { full: false, commit });
  restart(fleet, 2);
  fleet.runFor(900);
  return { fleet, confirmedBy };
}

test.each([
  ["a message in fragments", 2, 2, "x".repeat(100)],
  ["a broadcast", 2, "all", "abort"],
  ["a broadcast that is relayed", 3, "all", "abort"],
])("a node does not confirm %s that its disk has not taken", async (_, nodes, to, text) => {
  const { fleet, confirmedBy } = await arrivingAtFullDisk(nodes, to, text);
  expect(confirmedBy).toEqual([]);
  expect(textsAt(fleet, 2)).toEqual([text]);
});

test("a recall goes out from a full disk, and says that a restart would undo it", async () => {
  const fleet = await settledChain(3);
  fleet.node(3).powerOff();
  const id = send(fleet, 1, "all", "abort");
  fleet.runFor(60);
  fleet.node(1).store.full = true;
  expect(fleet.node(1).give({ type: "cancel", id, recall: true }).reason).toMatch(/a restart now would undo/);
  fleet.runFor(60);
  fleet.node(3).powerOn();
  fleet.runFor(300);
  expect([textsAt(fleet, 2), textsAt(fleet, 3)]).toEqual([["abort"], []]);
});
