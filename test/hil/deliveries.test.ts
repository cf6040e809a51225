import { expect, test } from "vitest";
import { Deliveries } from "../../hil/results/deliveries.js";

function books() {
  const deliveries = new Deliveries([1, 2, 3]);
  const send = (id: string | null, payload: number[], atS = 0, to: number | "all" = 2) => {
    const offer = {
      atMs: atS * 1000,
      from: 1,
      to,
      payload: Uint8Array.from(payload),
      ttlS: 100,
      priority: "normal" as const,
    };
    deliveries.answered(deliveries.offer(offer), id);
  };
  const arrive = (id: string, payload: number[], atS: number, node = 2, from = 1) =>
    deliveries.received(node, { id, from, payload: Uint8Array.from(payload) }, atS * 1000);
  return { deliveries, send, arrive };
}

test("undelivered and refused messages are charged their whole lifetime", () => {
  const { deliveries, send, arrive } = books();
  send("a", [1]);
  send("b", [2]);
  send(null, [3]);
  arrive("a", [1], 10);
  expect(deliveries.tally()).toMatchObject({
    offered: 3,
    delivered: 1,
    refused: 1,
    meanDelayS: 10,
    chargedMeanDelayS: 70,
  });
  expect([deliveries.settled(99_999), deliveries.settled(100_000)]).toEqual([false, true]);
});

test("a payload that comes twice is a duplicate, under any id", () => {
  const { deliveries, send, arrive } = books();
  send("a", [1, 2]);
  for (const id of ["a", "a", "other"]) arrive(id, [1, 2], 5);
  expect(deliveries.tally()).toMatchObject({ delivered: 1, duplicates: 2, corrupted: 0 });
});

test("a changed or padded payload, a wrong node, a wrong source and a refused message count as corrupted", () => {
  const { deliveries, send, arrive } = books();
  send("a", [1, 2]);
  send(null, [7]);
  arrive("a", [1, 3], 5);
  arrive("a", [1, 2, 0], 5);
  arrive("a", [1, 2], 5, 3);
  arrive("a", [1, 2], 5, 2, 3);
  arrive("b", [7], 5);
  expect(deliveries.tally()).toMatchObject({ delivered: 0, corrupted: 5, meanDelayS: null });
});

test("a duplicate of a tiny payload does not pass for a lost twin", () => {
  const { deliveries, send, arrive } = books();
  send("a", [9], 0);
  send("b", [9], 50);
  arrive("b", [9], 53);
  arrive("b", [9], 54);
  expect(deliveries.tally()).toMatchObject({ delivered: 1, duplicates: 1, meanDelayS: 3 });
});

test("a broadcast is owed to every other node", () => {
  const { deliveries, send, arrive } = books();
  send("a", [1], 0, "all");
  arrive("a", [1], 4, 3);
  expect(deliveries.undelivered().map(({ to }) => to)).toEqual([2]);
});

test("the 95th percentile is by nearest rank", () => {
  const { deliveries, send, arrive } = books();
  for (let index = 1; index <= 40; index++) {
    send(String(index), [index]);
    arrive(String(index), [index], 41 - index);
  }
  expect(deliveries.tally()).toMatchObject({ p95DelayS: 38, maxDelayS: 40, meanDelayS: 20.5 });
});
