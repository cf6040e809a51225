import { expect, test } from "vitest";
import { chain, cutLink, renumber, restart, send, settledChain, textsAt } from "../../support/fleets.js";

test("after a restart, topics that begin alike do not replace each other on small frames", async () => {
  const fleet = await chain(2, { modem: "seatrac", fleetKey: true });
  const texts = ["port", "starboard"].map((side) => side.padEnd(30, "."));
  for (const text of texts) send(fleet, 1, 2, text, { topic: `thruster/${text.slice(0, 4)}`, newestOnly: true });
  restart(fleet, 1);
  fleet.runFor(1800);
  expect(textsAt(fleet, 2).sort()).toEqual(texts);
});

test.each([1, 1000])("a value %i numbers on is not stale to a node whose clock stood still", async (lead) => {
  const fleet = await settledChain(2);
  const id = send(fleet, 1, 2, "old", { newestOnly: true });
  fleet.runFor(900);
  fleet.node(2).powerOff();
  renumber(fleet, 1, { 2: (Number(id.split("-")[2]) + lead) % 65_536 });
  send(fleet, 1, 2, "new", { newestOnly: true, ttlS: 86_400 });
  cutLink(fleet, 1, 2);
  fleet.runFor(7200);
  cutLink(fleet, 1, 2, 0);
  fleet.node(2).wallClockErrorMs = -7_200_000;
  fleet.node(2).powerOn();
  fleet.runFor(600);
  expect(textsAt(fleet, 2)).toEqual(["old", "new"]);
});
