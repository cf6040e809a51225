import { expect, test } from "vitest";
import { counting, readyPair } from "./support/pair.js";
import { hex, parsed, scripted, starting } from "./support/script.js";

const NET = { firmware: { interpreter: "NET" } };
const wrapped = (body: string, command = "AT") => `+++${command}:${body.length}:${body}\r\n`;
const reception = (payload: string, to = 255, id = "") =>
  `RECVIM,${id}${payload.length},2,${to},noack,182272,-36,177,0.0000,${payload}`;

test.each([true, false])(
  "a payload is taken by its length, and not searched for replies (wrapped: %s)",
  async (data) => {
    const { station, say, send, verdicts } = await scripted("evologics", data ? {} : NET);
    const payload = "\xff,\0\r\nBUSY DELIVERING\r\n+++AT*SENDIM:2:OK\r\n\r\nOK";
    send("hi");
    say(data ? wrapped(reception(payload)) : `${reception(payload)}\r\n`);
    expect(station.frames()).toEqual([hex(payload)]);
    expect(verdicts()).toEqual([]);
  },
);

test("keywords are matched whole", async () => {
  const output = [
    "RECV,2,2,1,976,-36,177,825,0.0000,ab",
    "RECVIMS,p1,2,2,1,1853461060,182272,-36,177,-0.0125,cd",
    "RECVPBM,2,2,1,182272,-36,177,0.0000,ef",
    "RECVEND,1853461060,139376,-36,77",
    "RECVSRV,2,1",
  ];
  expect(await parsed("evologics", `${output.join("\r\n")}\r\n`)).toMatchObject([
    { type: "frame", kind: "burst", bytes: "ab", travelUs: 825 },
    { type: "frame", kind: "ims", bytes: "cd", protocolId: 1, velocityMps: -0.0125 },
    { type: "frame", kind: "pbm", bytes: "ef" },
    { type: "receive-end", durationUs: 139_376, rssiDb: -36 },
    { type: "other", name: "RECVSRV" },
  ]);
});

test("the extra field of firmware 1.6 is not taken for payload, nor a payload for that field", async () => {
  const output = `RECVIM,2,2,1,ack,976,-36,177,825,0.0000,ab\r\n${reception("0.5,ab")}\r\n`;
  expect(await parsed("evologics", output)).toMatchObject([{ bytes: "ab", travelUs: 825 }, { bytes: "0.5,ab" }]);
});

test.each([
  ["serial", "\r"],
  ["tcp", "\n"],
] as const)("on %s a command ends with %j alone", async (transport, ending) => {
  const { station, send } = await scripted("evologics", { transport });
  send("hi");
  expect(station.written()).toEqual([`+++AT*SENDIM,2,255,noack,hi${ending}`]);
});

test("a read may end anywhere, in the middle of +++AT too", async () => {
  const output = wrapped("OK", "AT*SENDIM") + wrapped(reception("+++AT"));
  for (let cut = 1; cut < output.length; cut++) {
    expect(await parsed("evologics", output.slice(0, cut), output.slice(cut))).toMatchObject([
      { type: "ok", command: "AT*SENDIM" },
      { type: "frame", bytes: "+++AT" },
    ]);
  }
});

test("a late OK is not credited to the next message", async () => {
  const { station, say, send, wait, verdicts } = await scripted("evologics", NET);
  send("first");
  wait(2000);
  send("second");
  say("OK\r\nSENDEND,255,im,1,182272\r\n");
  wait(1000);
  expect(verdicts()).toEqual(["the modem did not reply"]);
  expect(station.written().slice(1)).toEqual([expect.stringMatching(/^AT\?X+\r$/), "+++AT?MODE\r"]);
});

test("the address is second in the report of burst data, and first in that of an instant message", async () => {
  expect(await parsed("evologics", "DELIVERED,17,3\r\nDELIVEREDIM,4\r\nFAILED,18,5\r\n")).toMatchObject([
    { type: "delivered", kind: "burst", to: 3 },
    { type: "delivered", kind: "im", to: 4 },
    { type: "failed", kind: "burst", to: 5 },
  ]);
});

test.each(["CANCELEDIM", "CANCELLEDIM"])("%s refuses the message", async (word) => {
  const { say, send, verdicts } = await scripted("evologics", NET);
  send("hi");
  say(`[*]OK\r\n${word},255\r\n`);
  expect(verdicts()).toEqual([expect.stringContaining("cancelled")]);
});

test("the end of an automatic ack is not the end of our message, nor an unasked error its refusal", async () => {
  const { say, send, verdicts } = await scripted("evologics", NET);
  send("hi");
  say("ERROR OVERLOAD\r\nOK\r\nSENDEND,2,im,1,139376\r\nSENDEND,255,ack,1,139376\r\n");
  expect(verdicts()).toEqual([]);
  say("SENDEND,255,im,2,182272\r\n");
  expect(verdicts()).toEqual(["sent"]);
});

test("a velocity has a decimal point and may have a sign", async () => {
  const output = `${reception("ab")}\r\n${reception("cd").replace("0.0000", "-1.2500")}\r\n`;
  expect(await parsed("evologics", output)).toMatchObject([
    { bytes: "ab", velocityMps: 0 },
    { bytes: "cd", velocityMps: -1.25 },
  ]);
});

test("in data mode, burst data from the water is never taken for a reply or a frame", async () => {
  const { station, say, send, verdicts } = await scripted("evologics");
  send("hi");
  say(`BUSY DELIVERING\r\n${reception("ab")}\r\n`);
  expect([...verdicts(), ...station.frames()]).toEqual([]);
});

test("messages for other addresses and other protocol ids are not passed up", async () => {
  const { station, say } = await scripted("evologics", { settings: { protocolId: 3 } });
  for (const body of [reception("a", 7, "p3,"), reception("b", 255, "p0,"), reception("c", 1, "p3,")])
    say(wrapped(body));
  expect(station.frames()).toEqual([hex("c")]);
});

test("a modem that gives no answer is never written a bare command", async () => {
  const { station, wait } = await starting("evologics", () => undefined);
  wait(60_000);
  expect(new Set(station.written())).toEqual(new Set(["+++AT?MODE\r"]));
  expect(station.of("down")).toHaveLength(1);
});

test("firmware that has neither notifications nor a switch for protocol ids is polled and tried both ways", async () => {
  const states = ["DELIVERING", "EMPTY"];
  const replies: Record<string, string> = { "AT?MODE": "NET", "AT?AL": "1", "AT?AM": "14", "AT?C": "2" };
  const { station, send, wait, verdicts } = await starting("evologics", (line) => {
    const command = line.trimEnd();
    if (command === "AT?DI") return `${states.shift()}\r\n`;
    return `${command.startsWith("AT*SENDIM,p0,") ? "OK" : (replies[command] ?? "ERROR WRONG FORMAT")}\r\n`;
  });
  wait(1000);
  for (const frame of ["first", "second"]) {
    send(frame);
    wait(5000);
  }
  expect(verdicts()).toEqual(["the modem answered ERROR WRONG FORMAT", "sent"]);
  expect(states).toEqual([]);
  expect(station.of("down", "restarting")).toEqual([]);
});

test("nothing is saved in the modem, and an id above its highest address wraps round", async () => {
  const nodes = [1, 16].map((id) => ({ id, at: [id, 0, 0] as [number, number, number] }));
  const pair = await readyPair({ modem: "evologics", nodes, settings: { highestAddress: 14 } });
  await pair.carry(pair.b, pair.a, [counting(4)]);
  expect(pair.a.of("frame")[0].from).toBe(2);
  expect(pair.b.written().join("")).not.toContain("AT&");
});

test("a version in no known form costs one wait, and the modem is set up without it", async () => {
  const replies: Record<string, string> = {
    "AT?MODE": "NET",
    ATI0: "build two",
    "AT?AL": "1",
    "AT?AM": "14",
    "AT?C": "2",
  };
  const { station, wait } = await starting("evologics", (line) => {
    const command = line.trimEnd();
    return `${replies[command] ?? (command.startsWith("AT@") ? "OK" : "ERROR WRONG FORMAT")}\r\n`;
  });
  wait(3000);
  expect(station.of("ready").map(({ info }) => info)).toEqual([{ model: "S2C", address: 1 }]);
});

test("a USBL fix belongs to the frame before it, unless it is of another modem, old or marked bad", async () => {
  const { station, say } = await scripted("evologics");
  const position = (from: number, measuredS: number, accuracy: number) =>
    wrapped(
      `USBLLONG,100.4,${measuredS},${from},0.0,-30.0,-30.0,-12.5,27.3,-30.0,0.0,0.0,0.0,28284,-36,77,${accuracy}`,
    );
  for (const line of [position(2, 100, 1), position(3, 100, 1), position(2, 10, 1), position(2, 100, -1)]) {
    say(wrapped(reception("ab")) + line);
  }
  const fix = { azimuthDeg: 270, elevationDeg: -45, rangeM: 42.426, eastM: -12.5, northM: 27.3 };
  expect(station.signals.map((signal) => signal.fix)).toEqual([fix, undefined, undefined, undefined]);
});
