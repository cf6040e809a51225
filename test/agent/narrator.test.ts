import { expect, test } from "vitest";
import { Narrator } from "../../src/agent/narrator.js";
import { chain, send, wipe } from "../support/fleets.js";

/** The log lines of one node of a simulated fleet. */
function linesAt(fleet, node: number): string[] {
  const lines: string[] = [];
  const narrator = new Narrator({ write: (_level, _kind, text) => lines.push(text), wants: () => false });
  for (const event of fleet.events) if (event.node === node) narrator.hear(event);
  return lines;
}

test("no message is said to wait until the user has sent one", async () => {
  const fleet = await chain(2);
  fleet.runFor(600);
  wipe(fleet, 1);
  fleet.runFor(600);
  fleet.node(2).powerOff();
  fleet.runFor(7200);
  expect([1, 2].flatMap((node) => linesAt(fleet, node)).join("\n")).not.toContain("wait");
  send(fleet, 1, "all", "ABORT");
  fleet.runFor(600);
  expect(linesAt(fleet, 1)).toContain("messages to all wait: there is no route yet");
});

test("a frame made with another fleet key is logged with the sender that it names", async () => {
  const fleet = await chain(2, {}, { key: (id) => new Uint8Array(32).fill(id) });
  fleet.runFor(300);
  expect(linesAt(fleet, 1)).toContainEqual(expect.stringMatching(/marked as from node 2: .*another fleet key/));
});
