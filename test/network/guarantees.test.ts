import fc from "fast-check";
import { expect, test } from "vitest";
import { cutLink, fleetAt, send } from "../support/fleets.js";

const CHAOS_S = 1500;
const atS = fc.nat(CHAOS_S);
const node = fc.nat(7);

const world = fc.record({
  seed: fc.nat(1_000_000),
  // Each node lies within range of an earlier one, so the network is connected.
  steps: fc.array(fc.record({ anchor: node, angle: fc.nat(359), metres: fc.integer({ min: 500, max: 1150 }) }), {
    minLength: 2,
    maxLength: 7,
  }),
  loss: fc.constantFrom(0, 0.1, 0.3),
  modem: fc.constantFrom("nm3", "nm3", "micromodem", "evologics", "ahoi"),
  access: fc.constantFrom("adaptive", "adaptive", "tdma"),
  keyed: fc.boolean(),
  messages: fc.array(fc.record({ atS, from: node, to: fc.nat(8), bytes: fc.constantFrom(4, 4, 20, 56, 150) }), {
    minLength: 10,
    maxLength: 40,
  }),
  faults: fc.array(
    fc.record({
      atS,
      kind: fc.constantFrom("power", "kill", "link", "deaf", "disk"),
      a: node,
      b: node,
      forS: fc.nat(400),
    }),
    { minLength: 3, maxLength: 15 },
  ),
});

function inject(fleet, { kind, forS, ...ends }, loss): void {
  const [a, b] = [ends.a, ends.b].map((index) => fleet.nodes[index % fleet.nodes.length]);
  if (kind === "power") a.powerOff();
  if (kind === "kill") a.kill();
  if (kind === "disk") a.store.full = true;
  if (kind === "link" && a !== b) cutLink(fleet, a.id, b.id);
  if (kind === "deaf" && a !== b) fleet.channel.setLoss(a.id, b.id, 1);
  fleet.clock.after(forS * 1000, () => {
    a.store.full = false;
    a.powerOn();
    if (a !== b) cutLink(fleet, a.id, b.id, loss);
  });
}

/** The nodes that a message would pass, by each node's own next hop; it stops at a dead end or a repeat. */
function walk(nextHops, from: number, to: number): number[] {
  const path = [from];
  while (path.at(-1) !== to && new Set(path).size === path.length) path.push(nextHops.get(path.at(-1))?.get(to));
  return path;
}

test("through random losses, power cuts and full disks, every accepted message arrives once and no loop lasts", async () => {
  await fc.assert(
    fc.asyncProperty(world, async ({ seed, steps, loss, modem, access, keyed, messages, faults }) => {
      const places = [[0, 0]];
      for (const { anchor, angle, metres } of steps) {
        const [x, y] = places[anchor % places.length];
        places.push([x + metres * Math.cos(angle), y + metres * Math.sin(angle)]);
      }
      const key = keyed ? new Uint8Array(32) : undefined;
      const fleet = await fleetAt(places, { loss, modem }, { seed, access, key, onEvent() {} });
      const ids = fleet.nodes.map(({ id }) => id);
      const expected: string[] = [];
      for (const fault of faults) fleet.clock.after(fault.atS * 1000, () => inject(fleet, fault, loss));
      for (const [serial, message] of messages.entries()) {
        fleet.clock.after(message.atS * 1000, () => {
          const from = ids[message.from % ids.length];
          const others = ids.filter((id) => id !== from);
          const to = message.to === 8 ? "all" : others[message.to % others.length];
          if (!fleet.node(from).powered || fleet.node(from).store.full) return;
          const text = `${serial}`.padEnd(message.bytes, "-");
          const id = send(fleet, from, to, text, { ttlS: 86_400 });
          expected.push(...(to === "all" ? others : [to]).map((at) => `${at} ${id} ${text}`));
        });
      }
      fleet.runFor(CHAOS_S + 400);
      fleet.runUntil(() => fleet.received.length >= expected.length, 30_000);
      fleet.runFor(1800);
      const received = fleet.received.map(({ node: at, id, payload }) => `${at} ${id} ${Buffer.from(payload)}`);
      expect(received.sort()).toEqual(expected.sort());

      const loopFree = () => {
        const nextHops = new Map(
          fleet.nodes.map((each) => [each.id, new Map(each.status().routes.map(({ to, via }) => [to, via]))]),
        );
        return ids.every((from) => ids.every((to) => walk(nextHops, from, to).at(-1) === to));
      };
      expect(fleet.runUntil(loopFree, 1800)).toBe(true);
      expect(fleet.runUntil(() => fleet.nodes.every((each) => each.status().queue.length === 0), 7200)).toBe(true);
    }),
    { seed: Number(process.env.SEAHOP_SEED ?? 4), numRuns: Number(process.env.SEAHOP_RUNS ?? 25), endOnFailure: true },
  );
}, 3_600_000);
