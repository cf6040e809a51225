import { expect, test } from "vitest";
import { virtualModems } from "../../hil/modems.js";
import { terminal } from "../support/modems.js";

const STATUS = "#A001V21976R001.006.000B2024-02-15T11:56:51\r\n";

function desk() {
  const { clock, modem } = virtualModems({ modem: "nm3", nodes: 1 });
  const host = terminal(modem(1));
  const ask = (text: string) => {
    host.type(text);
    clock.advanceBy(1000);
    return host.take();
  };
  return { clock, modem: modem(1), host, ask };
}

test("command and reply each take ten bit times a byte", () => {
  const { clock, host } = desk();
  host.type("$?");
  clock.advanceTo((2 + STATUS.length) / 0.96 - 0.01);
  expect(host.reads).toEqual([]);
  clock.advanceBy(0.02);
  expect(host.reads).toEqual([STATUS]);
});

test("split reads carry the same bytes in more pieces, and merged reads in fewer", () => {
  const { clock, host, modem } = desk();
  modem.inject({ kind: "split", durationMs: 500 });
  host.type("$?");
  clock.advanceBy(1000);
  expect(host.reads.length).toBeGreaterThan(8);
  expect(host.take()).toBe(STATUS);
  modem.inject({ kind: "merge" });
  host.type("$?$?");
  clock.advanceBy(1000);
  expect(host.reads).toEqual([STATUS + STATUS]);
});

test("a silent modem neither obeys nor prints until the fault ends", () => {
  const { modem, ask } = desk();
  modem.inject({ kind: "silence", durationMs: 900 });
  expect(ask("$A009")).toBe("");
  expect(ask("$?")).toBe(STATUS);
});

test("garbage reaches the host", () => {
  const { modem, ask } = desk();
  modem.inject({ kind: "garbage", bytes: 17 });
  expect(ask("")).toHaveLength(17);
});

test("an unplug loses the bytes on their way, and the host is told of both ends of it", () => {
  const { clock, modem } = desk();
  const seen: string[] = [];
  modem.attach({ data: () => seen.push("data"), unplugged: () => seen.push("out"), plugged: () => seen.push("in") });
  modem.write(Buffer.from("$?"));
  clock.advanceBy(10);
  modem.inject({ kind: "unplug", durationMs: 5 });
  clock.advanceBy(1000);
  expect(seen).toEqual(["out", "in"]);
});

test("a modem's timers die with its power", () => {
  const { clock, modem, ask, host } = desk();
  expect(ask("$P009")).toBe("$P009\r\n");
  modem.inject({ kind: "reboot" });
  clock.advanceBy(10_000);
  expect(host.take()).toBe("");
});
