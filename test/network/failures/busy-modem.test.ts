import { expect, test } from "vitest";
import { chain, converge, send, stateOf } from "../../support/fleets.js";

test("a best-effort message that a busy modem refuses is sent once the modem takes it", async () => {
  const fleet = await chain(2, { modem: "seatrac" });
  converge(fleet);
  const ids = [];
  for (let round = 0; round < 60; round++) {
    ids.push(send(fleet, 1, 2, `ping ${round}`, { reliable: false }));
    fleet.runFor(round * 0.05);
    ids.push(send(fleet, 2, 1, `pong ${round}`, { reliable: false }));
    fleet.runFor(60);
  }
  const onAir = [1, 2].flatMap((node) => {
    const own = fleet.events.filter((event) => event.node === node && /^(transmitted|modem-refused)$/.test(event.type));
    const taken = own.filter((event, at) => event.type === "transmitted" && own[at + 1]?.type !== "modem-refused");
    return taken.flatMap(({ messages }) => messages.map(({ id }) => id));
  });
  expect(fleet.events.some(({ type }) => type === "modem-refused")).toBe(true);
  expect(onAir.sort()).toEqual(ids.toSorted());
  expect(new Set(ids.map((id) => stateOf(fleet, id).state))).toEqual(new Set(["sent"]));
});
