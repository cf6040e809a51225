import { expect, test } from "vitest";
import { chain, converge, send, textsAt } from "../../support/fleets.js";

// Version 1 frames from node 2: a hello and a message, and two hellos that release 0.1.0 sealed under KEY.
const OPEN = ["825201beef695481074c6402420204106226109e0304", "8253704212344869"];
const SEALED = [
  "828000010a1bc201f8da702e7c1858ac99ba89ccbb0ebe1834fca5",
  "828000020a1bc201f8da702e7c62d319cce3fb4634357f37976802",
];
const KEY = new Uint8Array(32).fill(17);

test.each([
  ["an open fleet hears open frames", undefined, OPEN],
  ["a keyed fleet hears sealed frames", KEY, SEALED],
  ["a keyed fleet hears open frames", KEY, OPEN],
  ["an open fleet hears sealed frames", undefined, SEALED],
])("a warning names the node and its version when %s of version 1", async (_, key, frames) => {
  const fleet = await chain(2, {}, { key });
  const old = fleet.node(2);
  old.kill();
  for (const hex of [...frames, ...frames]) {
    fleet.runFor(17);
    const frame = Buffer.from(hex, "hex");
    old.modem.write(Buffer.concat([Buffer.from(`$B${String(frame.length).padStart(2, "0")}`), frame]));
  }
  fleet.runFor(10);
  const { warnings, neighbours } = fleet.node(1).status();
  const { text } = warnings.find(({ code }) => code === "other-version") ?? { text: "no warning" };
  expect(text).toMatch(/node 2\b/);
  expect(text).toMatch(/version 1\b/);
  expect([neighbours, fleet.received]).toEqual([[], []]);
});

test.each([
  ["an open", undefined],
  ["a keyed", KEY],
])("every frame of %s fleet begins with the bits 11, and its own frames raise no warning", async (_, key) => {
  const fleet = await chain(3, { loss: 0.1 }, { key });
  const firstBits = new Set<string>();
  const { modem } = fleet.node(2);
  const write = modem.write.bind(modem);
  modem.write = (bytes) => {
    // The NM3's broadcast command is $B, two digits of length, and the frame.
    if (Buffer.from(bytes).toString("latin1").startsWith("$B")) firstBits.add((bytes[4] >> 6).toString(2));
    write(bytes);
  };
  converge(fleet);
  send(fleet, 1, 3, "x".repeat(200), { receipt: true });
  send(fleet, 2, "all", "abort");
  fleet.runFor(600);
  expect(textsAt(fleet, 3)).toHaveLength(2);
  expect([...firstBits]).toEqual(["11"]);
  expect(fleet.nodes.flatMap((node) => node.status().warnings)).toEqual([]);
});
