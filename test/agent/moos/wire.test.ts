import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { encodePacket, GREETING, PacketReader } from "../../../src/agent/moos/wire.js";
import { Database, recordingSocket, unpack } from "./database.js";

const FILE = join(import.meta.dirname, "../../../../shared/vehicle-software/moos-capture.json");
const capture = existsSync(FILE) ? JSON.parse(readFileSync(FILE, "utf8")) : null;
const RECORDINGS = ["nodeClients", "libMoosClient", "timeWarp10"];

/** The database's clock, where a packet from it shows it. */
function clockIn({ dir, hex }) {
  const [first] = dir === "from-db" ? unpack(Buffer.from(hex, "hex")) : [];
  return { W: first?.time, K: first?.time, T: first?.value, ".": first?.value }[first?.type];
}

test.skipIf(!capture).each(RECORDINGS)("the stand-in answers as the real MOOSDB did in %s", (name) => {
  const entries = capture[name];
  const [sockets, answers, now] = [new Map(), [], { clockS: 0, realS: 0 }];
  const database = new Database(
    "auv1",
    () => now.clockS,
    () => now.realS,
  );
  // The welcome's offset comes from a second reading of the clock.
  const shown = (client, bytes) => {
    const welcome = bytes !== null && unpack(bytes)[0].type === "W" ? unpack(bytes)[0] : null;
    return [
      client,
      welcome ? { ...welcome, value: welcome.value.toFixed(1), size: bytes.length } : bytes?.toString("hex"),
    ];
  };
  for (const [at, { ms, client, dir, hex }] of entries.entries()) {
    const elapsedS = ms / 1000 - now.realS;
    now.realS = ms / 1000;
    if (dir === "closed-by-db" && entries[at].step.match(/silence|warp/)) {
      // Only the client that stayed to the end was recorded.
      for (const other of database.clients) if (other.name !== client) database.clients.delete(other);
      database.dropSilent();
    }
    if (dir !== "to-db") continue;
    const reply = entries.slice(at + 1).find((next) => next.client === client);
    now.clockS = (reply && clockIn(reply)) ?? now.clockS + elapsedS;
    if (!sockets.has(client)) {
      sockets.set(
        client,
        recordingSocket((bytes) => answers.push(shown(client, bytes))),
      );
      database.accept(sockets.get(client));
    }
    sockets.get(client).emit("data", Buffer.from(hex, "hex"));
  }
  const real = entries.filter(({ dir }) => dir !== "to-db");
  expect(answers).toEqual(real.map(({ client, hex }) => shown(client, hex ? Buffer.from(hex, "hex") : null)));
});

test.skipIf(!capture)("the bridge reads every recorded packet a byte at a time, and writes the same bytes", () => {
  const all = RECORDINGS.flatMap((name) => capture[name]);
  expect(all.find(({ client }) => client === "cpp").hex).toBe(GREETING.toString("hex"));
  const packets = all.filter(({ hex = "" }) => hex.length > 2 * GREETING.length);
  expect(packets).toHaveLength(77);
  const reader = new PacketReader();
  for (const { hex } of packets) {
    const messages = [...Buffer.from(hex, "hex")].flatMap((byte) => reader.read(Buffer.of(byte)));
    expect(encodePacket(messages).toString("hex")).toBe(hex);
  }
});

test("a stream that is not MOOS is refused before it is held", () => {
  const packet = encodePacket([{ key: "A" }]);
  const changed = (at, value) => Buffer.concat([packet.subarray(0, at), Buffer.of(value), packet.subarray(at + 1)]);
  for (const bytes of [Buffer.from("HTTP/1.1 400 Bad Request"), changed(0, 3), changed(4, 2), changed(22, 255)]) {
    expect(() => new PacketReader().read(bytes)).toThrow("not a MOOS packet");
  }
});
