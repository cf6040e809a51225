import { expect, test } from "vitest";
import { chain, converge, eventsAt, restart, send, settledChain, stateOf } from "../../support/fleets.js";

test("a broadcast recalled before it left is stopped also for a node that is met later", async () => {
  const fleet = await chain(2);
  const id = send(fleet, 1, "all", "abort");
  fleet.node(1).give({ type: "cancel", id, recall: true });
  converge(fleet);
  expect(stateOf(fleet, id).recall).toEqual({ hadIt: [], stopped: [2], unanswered: [] });
});

test("an answer that comes after a ping's time-out is not reported", async () => {
  const fleet = await settledChain(2);
  fleet.node(2).give({ type: "control", listenOnly: true });
  fleet.node(1).give({ type: "ping", to: 2, timeoutS: 10 });
  fleet.runFor(20);
  fleet.node(2).give({ type: "control", listenOnly: false });
  fleet.runFor(120);
  expect(eventsAt(fleet, 2, "dequeued")).toMatchObject([{ why: "acknowledged" }]);
  expect(eventsAt(fleet, 1, "pong")).toEqual([]);
});

test("a transfer that was cancelled half way is not listed at its destination after its lifetime", async () => {
  const fleet = await settledChain(2);
  const id = send(fleet, 1, 2, "x".repeat(3000), { ttlS: 600 });
  expect(fleet.runUntil(() => fleet.node(2).status().transfers.length > 0, 600)).toBe(true);
  fleet.node(1).give({ type: "cancel", id });
  fleet.runFor(1200);
  expect(fleet.node(2).status().transfers).toEqual([]);
});

test("a relay that restarts does not count a broadcast as waiting when nobody lacks it", async () => {
  const fleet = await settledChain(3);
  fleet.node(3).powerOff();
  send(fleet, 1, "all", "abort");
  fleet.runFor(10);
  expect(fleet.node(2).status().queue.length).toBe(1);
  restart(fleet, 2);
  fleet.runFor(600);
  expect(fleet.node(2).status().queue).toMatchObject({ length: 0, fragments: 1 });
});

test("a message whose pieces were lost with a damaged store does not stay queued", async () => {
  const fleet = await chain(2);
  const id = send(fleet, 1, 2, "lost");
  const node = fleet.node(1);
  node.kill();
  for (const key of node.store.rows.keys()) if (key.startsWith("queue/")) node.store.rows.delete(key);
  node.powerOn({ salvaged: true });
  expect(stateOf(fleet, id)).toMatchObject({ state: "expired", reason: expect.stringContaining("damaged") });
  // The numbers that it skips stay skipped.
  restart(fleet, 1);
  const [before, after] = [id, send(fleet, 1, 2, "next")].map((each) => Number(each.split("-")[2]));
  expect((after - before + 65_536) % 65_536).toBeGreaterThan(100);
});

test("receipts for a broadcast are overdue after twice its lifetime if a known node has sent none", async () => {
  const fleet = await settledChain(3);
  fleet.node(3).powerOff();
  const id = send(fleet, 1, "all", "abort", { receipt: true, ttlS: 100 });
  fleet.runFor(190);
  expect(stateOf(fleet, id)).toMatchObject({ receiptsOverdue: false, notConfirmedBy: [3] });
  fleet.runFor(20);
  expect(stateOf(fleet, id).receiptsOverdue).toBe(true);
});
