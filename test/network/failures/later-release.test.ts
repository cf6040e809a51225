import { expect, test } from "vitest";
import { decodeFrame } from "../../../src/network/frame/decode.js";
import { encodeFrame } from "../../../src/network/frame/encode.js";
import { chain, send, stateOf, textsAt } from "../../support/fleets.js";

test("a running node skips a record that it does not know, and uses the rest of each frame", async () => {
  const fleet = await chain(2);
  const { modem } = fleet.node(2);
  const write = modem.write.bind(modem);
  let grown = 0;
  modem.write = (bytes) => {
    // The NM3's broadcast command is $B, two digits of length, and the frame.
    const frame = Buffer.from(bytes).toString("latin1").startsWith("$B") ? decodeFrame(bytes.subarray(4)) : null;
    if (frame === null) return write(bytes);
    const later = encodeFrame({
      ...frame,
      records: [{ type: "unknown", kind: 15, data: Uint8Array.of(1, 2) }, ...frame.records],
    });
    grown++;
    write(Buffer.concat([Buffer.from(`$B${String(later.length).padStart(2, "0")}`), later]));
  };
  const id = send(fleet, 1, 2, "to the later release");
  send(fleet, 2, 1, "from the later release");
  fleet.runFor(300);
  expect([textsAt(fleet, 1), stateOf(fleet, id).state]).toEqual([["from the later release"], "delivered"]);
  expect(grown).toBeGreaterThan(1);
  expect(fleet.node(1).status()).toMatchObject({ counters: { framesForeign: 0 }, warnings: [] });
});
