import fc from "fast-check";
import { expect, test } from "vitest";
import { VirtualClock } from "../../firmware-bridge/clock.js";
import { Channel, type ChannelOptions } from "../../hil/channel/channel.js";
import { positionAt } from "../../hil/channel/motion.js";

/** Modems along a line, each noting [packet or null, time] at the end of every sound it locked on to. */
function water(xs: number[], options: Partial<ChannelOptions> = {}) {
  const clock = new VirtualClock();
  const channel = new Channel(clock, { seed: 1, rangeM: 2000, loss: 0, ...options });
  const heard: [unknown, number][][] = xs.map(() => []);
  const ends = xs.map((x, id) => channel.join(id, { at: [x, 0, 0] }));
  const listen = (id: number) =>
    ends[id].listen({ soundStarted() {}, soundEnded: (packet) => heard[id].push([packet, Math.round(clock.nowMs())]) });
  for (const id of xs.keys()) listen(id);
  const send = (id: number, atMs: number, packet: unknown, airtimeMs = 500) =>
    clock.after(atMs - clock.nowMs(), () => ends[id].transmit(packet, airtimeMs));
  return { clock, channel, heard, ends, send, listen, run: () => clock.advanceBy(1e9) };
}

test("a packet ends after its travel time and airtime, and not at all beyond range", () => {
  const { heard, send, run } = water([0, 1500, 2001]);
  send(0, 0, "a");
  run();
  expect(heard).toEqual([[], [["a", 1500]], []]);
});

test("hidden nodes collide at the receiver between them and nowhere else", () => {
  const { heard, send, run, channel } = water([0, 1500, 3000, 4500]);
  send(0, 0, "a");
  send(2, 499, "b");
  run();
  expect(heard[1]).toEqual([[null, 1500]]);
  expect(heard[3]).toEqual([["b", 1999]]);
  expect(channel.counts).toMatchObject({ collisions: 2, heard: 1 });
});

test("packets sent at the same time both arrive if travel time keeps them apart", () => {
  const { heard, send, run } = water([0, 150, 1050]);
  send(0, 0, "a");
  send(2, 0, "b");
  run();
  expect(heard[1].map(([packet]) => packet)).toEqual(["a", "b"]);
});

test.each([false, true])("a modem cannot hear while it sends (array receiver: %s)", (arrayReceiver) => {
  const { heard, send, run, channel } = water([0, 150], { arrayReceiver });
  send(0, 0, "a");
  send(1, 300, "b");
  run();
  expect(heard).toEqual([[], [[null, 600]]]);
  expect(channel.counts.halfDuplex).toBe(2);
});

test("an array receiver separates overlapping packets", () => {
  const { heard, send, run } = water([0, 1500, 3000], { arrayReceiver: true });
  send(0, 0, "a");
  send(2, 100, "b");
  run();
  expect(heard[1].map(([packet]) => packet)).toEqual(["a", "b"]);
});

test("a packet that is lost to noise still interferes", () => {
  const { heard, send, run } = water([0, 1500, 3000], { links: [{ from: 0, to: 1, loss: 1 }] });
  send(0, 0, "a");
  send(2, 100, "b");
  run();
  expect(heard[1]).toEqual([[null, 1500]]);
});

test("loss follows the seed, and a link's own loss holds in its direction only", () => {
  const outcome = (seed: number) => {
    const { heard, send, run } = water([0, 100], { seed, loss: 0.1, links: [{ from: 1, to: 0, loss: 0.6 }] });
    for (let index = 0; index < 8000; index++) send(index % 2, index * 1000, index);
    run();
    return heard.map((sounds) => sounds.filter(([packet]) => packet === null).length / sounds.length);
  };
  expect(outcome(1)[0]).toBeCloseTo(0.6, 1);
  expect(Math.abs(outcome(1)[1] - 0.1)).toBeLessThan(0.02);
  expect(outcome(1)).toEqual(outcome(1));
  expect(outcome(2)).not.toEqual(outcome(1));
});

test("a power cut ruins the packet being sent, and one being received", () => {
  const { heard, send, run, ends, clock, listen } = water([0, 150]);
  send(0, 0, "cut");
  clock.after(200, () => ends[0].listen(null));
  clock.after(2000, () => listen(0));
  send(1, 1800, "missed");
  run();
  expect(heard).toEqual([[], [[null, 600]]]);
});

test("back-to-back packets from an approaching vehicle do not collide with each other", () => {
  const { heard, send, run, channel } = water([0, 0]);
  channel.move(0, {
    path: [
      [0, 1000, 0, 0],
      [100, 500, 0, 0],
    ],
  });
  for (let index = 0; index < 5; index++) send(0, index * 500, index);
  run();
  expect(heard[1].map(([packet]) => packet)).toEqual([0, 1, 2, 3, 4]);
});

test("a vehicle moves straight between waypoints and rests before and after", () => {
  const path = [
    [10, 0, 0, 0],
    [20, 100, 0, 10],
    [40, 100, 200, 10],
  ] as const;
  const at = [0, 15, 30, 99].map((timeS) => positionAt({ path }, timeS));
  expect(at).toEqual([
    [0, 0, 0],
    [50, 0, 5],
    [100, 100, 10],
    [100, 200, 10],
  ]);
  expect(positionAt({ path: [[5, 1, 2, 3]] }, 0)).toEqual([1, 2, 3]);
});

test("a packet is heard exactly when nothing else sounds at the receiver meanwhile", () => {
  const sends = fc.array(fc.record({ id: fc.nat(3), slot: fc.nat(12) }), { maxLength: 12 });
  const xs = [0, 700, 1900, 3100];
  fc.assert(
    fc.property(sends, (drawn) => {
      const list = [...new Map(drawn.map(({ id, slot }) => [`${id} ${slot}`, { id, atMs: slot * 613 + id }])).values()];
      const { heard, send, run } = water(xs);
      for (const [index, { id, atMs }] of list.entries()) send(id, atMs, index);
      run();
      for (const [to, x] of xs.entries()) {
        const starts = list.map(({ id, atMs }) =>
          Math.abs(xs[id] - x) > 2000 ? Number.NaN : atMs + Math.abs(xs[id] - x) / 1.5,
        );
        const alone = (index: number) => starts.filter((start) => Math.abs(start - starts[index]) < 500).length === 1;
        const expected = [...list.keys()].filter((index) => list[index].id !== to && alone(index));
        expect(new Set(heard[to].flatMap(([packet]) => (packet === null ? [] : [packet])))).toEqual(new Set(expected));
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

const packets = (heard: [unknown, number][]) => heard.map(([packet]) => packet);

test("a packet from beyond range is never heard or counted, and ruins one that it overlaps up to interferenceM", () => {
  for (const [x, fate] of [
    [3000, null],
    [3001, "near"],
  ] as const) {
    const { heard, send, run, channel } = water([0, 150, x], { interferenceM: 3000 });
    send(2, 0, "far");
    send(1, 2200, "near");
    send(2, 10_000, "far");
    run();
    expect(packets(heard[0])).toEqual([fate]);
    expect(channel.counts.lost).toBe(0);
  }
});

test("a modem is deaf for deafS after its own packet", () => {
  const { heard, send, run } = water([0, 150], { deafS: 1 });
  send(0, 0, "ask");
  send(1, 1399, "too soon");
  send(0, 10_000, "ask");
  send(1, 11_400, "in time");
  run();
  expect(packets(heard[0])).toEqual(["in time"]);
});

test("an echo ruins another sender's packet for reverbS, and not its own sender's", () => {
  const { heard, send, run } = water([0, 150, -150], { reverbS: 1 });
  send(1, 0, "a");
  send(1, 600, "b");
  send(2, 2099, "in the echo");
  send(1, 10_000, "c");
  send(2, 11_500, "after it");
  run();
  expect(packets(heard[0])).toEqual(["a", "b", null, "c", "after it"]);
});

test("loss follows airtime", () => {
  for (const [airtimeMs, survives] of [
    [250, Math.SQRT1_2],
    [500, 0.5],
    [1000, 0.25],
  ]) {
    const { send, run, channel } = water([0, 150], { loss: 0.5, lossAtAirtimeMs: 500 });
    for (let at = 0; at < 2000; at++) send(0, at * 2000, "a", airtimeMs);
    run();
    expect(channel.counts.heard / 2000).toBeCloseTo(survives, 1);
  }
});

test("each direction fades by itself, from state 0, whatever is sent", () => {
  const next = [
    [0.9, 0.1],
    [0.3, 0.7],
  ];
  const fates = (from: number, everySteps: number) => {
    const { heard, send, run } = water([0, 150], { fading: { stepS: 5, loss: [0, 1], next } });
    for (let step = 0; step < 4000; step += everySteps) send(from, step * 5000 + 100, "a");
    run();
    return packets(heard[1 - from]);
  };
  const all = fates(0, 1);
  const lossAmong = (some: unknown[]) => some.filter((packet) => packet === null).length / some.length;
  expect(all[0]).toBe("a");
  expect(lossAmong(all)).toBeCloseTo(0.25, 1);
  expect(lossAmong(all.filter((_, step) => all[step - 1] === null))).toBeCloseTo(0.7, 1);
  expect(fates(0, 7)).toEqual(all.filter((_, step) => step % 7 === 0));
  expect(fates(1, 1)).not.toEqual(all);
});
