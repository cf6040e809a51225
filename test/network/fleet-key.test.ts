import { expect, test } from "vitest";
import { chain, converge, send, textsAt } from "../support/fleets.js";

const key = new Uint8Array(32).fill(7);

/** Collects the frames that a node hands to its NM3. */
function tap(node): Buffer[] {
  const frames: Buffer[] = [];
  const write = node.modem.write.bind(node.modem);
  node.modem.write = (bytes) => {
    if (bytes[1] === 0x42) frames.push(Buffer.from(bytes.subarray(4)));
    write(bytes);
  };
  return frames;
}

function hear(node, frame: Uint8Array): void {
  const head = `#B001${String(frame.length).padStart(2, "0")}`;
  node.give({ type: "serial", bytes: Buffer.concat([Buffer.from(head), frame, Buffer.from("\r\n")]) });
}

test.each(["nm3", "seatrac", "micromodem"])("a keyed fleet routes and delivers on %s", async (modem) => {
  const fleet = await chain(3, { modem, loss: 0.1 }, { key });
  send(fleet, 1, 3, "a secret that takes several small frames to tell, and then some more");
  send(fleet, 3, "all", "yes");
  fleet.runFor(1800);
  expect(textsAt(fleet, 3)).toEqual(["a secret that takes several small frames to tell, and then some more"]);
  expect(textsAt(fleet, 1)).toEqual(["yes"]);
});

test("a sealed frame is 8 bytes longer and shows nothing of its message", async () => {
  const fleet = await chain(2, {}, { key });
  fleet.runFor(500);
  const frames = tap(fleet.node(1));
  send(fleet, 1, 2, "rendezvous at the northern buoy by sixteen");
  fleet.runFor(0.1);
  expect(frames[0]).toHaveLength(2 + 5 + 42 + 8);
  expect(frames[0].includes("buoy")).toBe(false);
});

test("altered and replayed frames are rejected and counted, after a restart too", async () => {
  const fleet = await chain(2, {}, { key });
  const frames = tap(fleet.node(1));
  send(fleet, 1, 2, "drop weights");
  fleet.runFor(300);
  const node = fleet.node(2);
  node.kill();
  node.powerOn();
  fleet.node(1).powerOff();
  fleet.runFor(5);
  const before = node.status().counters;
  for (const frame of frames) hear(node, frame);
  const last = frames.at(-1);
  for (let at = 0; at < last.length; at++) hear(node, Uint8Array.from(last).with(at, last[at] ^ 0x10));
  expect(node.status().counters).toMatchObject({
    framesReceived: before.framesReceived,
    framesReplayed: before.framesReplayed + frames.length,
    framesUnauthentic: before.framesUnauthentic + last.length,
  });
  expect(textsAt(fleet, 2)).toEqual(["drop weights"]);
});

test.each([
  ["another key", new Uint8Array(32).fill(8)],
  ["no key", null],
])("a node with %s is no neighbour", async (_name, otherKey) => {
  const fleet = await chain(2, {}, { key: (id) => (id === 1 ? key : otherKey) });
  send(fleet, 2, 1, "let me in");
  fleet.runFor(900);
  expect(fleet.node(1).status()).toMatchObject({ neighbours: [], counters: { framesReceived: 0 } });
  expect(fleet.node(1).status().counters.framesUnauthentic).toBeGreaterThan(5);
  expect(fleet.received).toEqual([]);
});

test("no nonce is used twice across restarts, a wipe and a restored backup, and the node rejoins each time", async () => {
  const fleet = await chain(2, {}, { key });
  const node = fleet.node(1);
  const frames = tap(node);
  converge(fleet);
  const backup = new Map(node.store.rows);
  for (const step of ["restart", "wipe", "restore"]) {
    node.kill();
    if (step === "restore") for (const [name, row] of backup) node.store.rows.set(name, row);
    node.powerOn({ wipe: step === "wipe" });
    send(fleet, 1, 2, step);
    fleet.runFor(300);
  }
  let salt = "";
  const nonces = frames.map((frame) => {
    if (frame[1] & 0x80) salt = frame.toString("hex", 5, 13);
    return `${salt}/${frame.readUIntBE(1, 3) & 0x7f_ffff}`;
  });
  expect(new Set(nonces).size).toBe(frames.length);
  expect(textsAt(fleet, 2)).toEqual(["restart", "wipe", "restore"]);
});
