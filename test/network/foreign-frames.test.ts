import { expect, test } from "vitest";
import { seededBytes } from "../../hil/random.js";
import { chain, converge, send, textsAt } from "../support/fleets.js";

test("other people's frames are counted, and leave neighbours, routes and inbox alone", async () => {
  const fleet = await chain(2);
  converge(fleet);
  const node = fleet.node(1);
  for (let count = 0; count < 2000; count++) {
    const frame = count % 10 ? seededBytes(1, "foreign", count).subarray(0, 2 + (count % 31)) : Buffer.from("Hello");
    const head = `#B077${String(frame.length).padStart(2, "0")}`;
    node.give({ type: "serial", bytes: Buffer.concat([Buffer.from(head), frame, Buffer.from("\r\n")]) });
  }
  send(fleet, 2, 1, "ours");
  fleet.runFor(60);
  expect(node.status()).toMatchObject({
    counters: { framesForeign: 2000 },
    neighbours: [{ id: 2 }],
    routes: [{ to: 2 }],
  });
  expect(textsAt(fleet, 1)).toEqual(["ours"]);
});
