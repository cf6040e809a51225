import { expect, test } from "vitest";
import { virtualModems } from "../../../hil/modems.js";
import { terminal } from "../../support/modems.js";

/** Modem 7 with 100 at 1500 m and 3 at 300 m. */
function fleet(settings = {}) {
  const { clock, modem, channel } = virtualModems({
    modem: "nm3",
    settings,
    nodes: [
      { id: 7, at: [0, 0, 0] },
      { id: 100, at: [1500, 0, 0] },
      { id: 3, at: [300, 0, 0] },
    ],
  });
  const [near, far, other] = [7, 100, 3].map((id) => terminal(modem(id)));
  const ask = (text: string, waitMs = 8000, host = near) => {
    host.type(text);
    clock.advanceBy(waitMs);
    return host.take();
  };
  return { clock, modem, channel, near, far, other, ask };
}

test.each([
  ["$B05Hello", "$B05\r\n", "#B00705Hello\r\n", "#B00705Hello\r\n"],
  ["$U10005Hello", "$U10005\r\n", "#U05Hello\r\n", ""],
  ["$M10005Hello", "$M10005\r\n#R100T32000\r\n", "#U05Hello\r\n", ""],
  ["$P100", "$P100\r\n#R100T32000\r\n", "", ""],
  ["$P055", "$P055\r\n#TO\r\n", "", ""],
  ["$E10002hi", "$E10002\r\n#B10002hi\r\n", "", "#B10002hi\r\n"],
  ["$B06\r\n\0$#\xff", "$B06\r\n", "#B00706\r\n\0$#\xff\r\n", "#B00706\r\n\0$#\xff\r\n"],
  ["$F", "$F\r\n", "#F007\r\n", "#F007\r\n"],
])("%j is answered and heard as the manual says", (command, reply, atAddressee, atOther) => {
  const { ask, far, other } = fleet();
  expect([ask(command), far.take(), other.take()]).toEqual([reply, atAddressee, atOther]);
});

test.each(["$A500", "$B01x", "$B65", "$P007", "$Y", "$B0x"])("%s is an error", (command) => {
  expect(fleet().ask(command)).toBe("E\r\n");
});

test.each([
  [2, 330],
  [32, 705],
  [64, 1105],
])("%i bytes sound for %i ms", (length, airtimeMs) => {
  const { ask, channel } = fleet();
  ask(`$B${String(length).padStart(2, "0")}${"x".repeat(length)}`);
  expect(channel.counts.airtimeMs).toBe(airtimeMs);
});

test("a gap of over 2 ms inside a command aborts it, and a shorter one does not", () => {
  const { ask } = fleet();
  expect(ask("$B05", 4 / 0.96 + 1.5) + ask("Hello")).toBe("$B05\r\n");
  expect(ask("$B05", 4 / 0.96 + 2.5) + ask("Hello")).toBe("E\r\n");
});

test("commands go unanswered while it transmits or demodulates, or get E if so set", () => {
  const { ask, other } = fleet();
  expect(ask("$B02hi", 100) + ask("$?", 150) + ask("$?", 50, other)).toBe("$B02\r\n");
  const strict = fleet({ busyReply: "error" });
  expect(strict.ask("$B02hi", 100) + strict.ask("$B02ho")).toBe("$B02\r\nE\r\n");
  expect(strict.far.take()).toBe("#B00702hi\r\n");
});

test("the busy fault drops transmissions for its duration", () => {
  const { ask, modem } = fleet();
  modem(7).inject({ kind: "busy", durationMs: 5000 });
  expect([ask("$B02hi"), ask("$B02hi")]).toEqual(["", "$B02\r\n"]);
});

test("while it waits for an ack it ignores other packets, and a new command ends the wait with no #TO", () => {
  const { ask, other, near } = fleet();
  ask("$P055", 500);
  ask("$B02hi", 1500, other);
  expect(near.take() + ask("$Q")).toBe("$C0\r\n");
});

test("old firmware has the short status and answers E beyond the core commands", () => {
  const { ask } = fleet({ firmware: "old" });
  expect(ask("$?")).toMatch(/^#A007V\d{5}\r\n$/);
  expect(["$XQE", "$N", "$D", "$R", "$XTE"].map((command) => ask(command))).toEqual(Array(5).fill("E\r\n"));
  expect(ask("$V100")).toMatch(/^\$V100\r\n#B10006V\d{5}\r\n$/);
});

test("suffixes follow the payload once switched on, without Doppler before 1.3", () => {
  const { ask, far } = fleet();
  expect(ask("$XQE$XTE", 100, far)).toBe("#XQE\r\n#XTE00000000000000\r\n");
  ask("$B02hi");
  expect(far.take()).toMatch(/^#B00702hiQ\d\dD\+000T0000000112\d{4}\r\n$/);
  const early = fleet({ firmware: "1.1.0" });
  early.ask("$XQE", 100, early.far);
  early.ask("$B02hi");
  expect(early.far.take()).toMatch(/^#B00702hiQ\d\d\r\n$/);
});

test("a timed transmission waits for its time, at most 2 s ahead", () => {
  const { ask, channel } = fleet();
  ask("$XTE", 100);
  expect(ask("$B02hiT00000003000000", 100)).toBe("E\r\n");
  expect(ask("$B02hiT00000001500000", 1200)).toBe("$B02\r\n");
  expect(channel.counts.packets).toBe(0);
  ask("", 200);
  expect(channel.counts.packets).toBe(1);
});

test("a reboot is silent, takes 6 s, keeps the address and turns suffixes off", () => {
  const { ask, modem, far, near } = fleet();
  ask("$A042$XQE");
  modem(7).inject({ kind: "reboot" });
  expect(ask("", 5800) + ask("$?", 300)).toBe("");
  expect(ask("$?")).toMatch(/^#A042V/);
  ask("$B02hi", 8000, far);
  expect(near.take()).toBe("#B10002hi\r\n");
});

test("asleep it hears nothing until woken", () => {
  const { ask, far } = fleet();
  expect(ask("$Z")).toBe("$Z\r\n");
  ask("$B02hi", 8000, far);
  expect(ask("$?") + ask("$W")).toBe("$W\r\n");
});

test("start-up queries of other client software are answered, with or without a trailing CR LF", () => {
  const { ask } = fleet();
  expect(ask("$?\r\n")).toMatch(/^#A007V\d{5}R001\.006\.000B.{19}\r\n$/);
  expect(ask("$N")).toMatch(/^\$N\r\n#NR\d{6}P\d{6}M\d{6}\r\n$/);
  expect(ask("$D")).toMatch(/^#DID:0x[0-9A-F]{20}-A8:0x..-A16:0x.{4}-A24:0x.{6}-A32:0x.{8}\r\n$/);
  expect(ask("$S")).toHaveLength(4 + 7 + 128 + 2);
  expect(ask("$CM100")).toMatch(/^\$CM100\r\n#CM100T32000L00032/);
  expect(ask("$T100")).toMatch(/^\$T100\r\n#B10064Hello!.{58}\r\n$/);
});
