import { expect, test } from "vitest";
import { chain, converge, send, textsAt } from "../../support/fleets.js";

const SLOT_S = 45;
const BACKLOG = 100;

/** Node 1 keeps a backlog of full frames for node 2. `onFrame` is told of each frame's place in its slot. */
async function busySlots(count: number, onFrame?: (fleet, cycle: number, frame: number) => void) {
  const reported = new Set<string>();
  let [cycle, frame, carried] = [0, 0, 0];
  const onEvent = (node, atMs, event) => {
    if (event.type === "state" && event.state === "delivered") reported.add(event.id);
    if (node !== 1 || event.type !== "transmitted") return;
    const now = Math.floor(atMs / (2000 * SLOT_S));
    [cycle, frame] = [now, now === cycle ? frame + 1 : 1];
    carried += event.messages.length;
    onFrame?.(fleet, cycle, frame);
  };
  const fleet = await chain(2, { tdma: { slotS: SLOT_S } }, { access: "tdma", onEvent });
  converge(fleet);
  const texts = Array.from({ length: count }, (_, at) => String(at).padEnd(56, "-"));
  for (const text of texts) {
    expect(fleet.runUntil(() => fleet.node(1).status().queue.length < BACKLOG, 3600)).toBe(true);
    send(fleet, 1, 2, text, { ttlS: 86_400 });
  }
  expect(fleet.runUntil(() => fleet.node(1).status().queue.length === 0, 7200)).toBe(true);
  return { fleet, texts, reported, carried };
}

test("no ack is taken for another frame when a link fades part of the way through a long slot", async () => {
  const { fleet, texts, reported } = await busySlots(3000, ({ channel }, cycle, frame) =>
    channel.setLoss(1, 2, cycle % 2 === 1 && frame > 11 ? 1 : 0),
  );
  const arrived = new Set(fleet.received.map(({ id }) => id));
  expect([...reported].filter((id) => !arrived.has(id))).toEqual([]);
  expect(textsAt(fleet, 2).sort()).toEqual(texts.sort());
});

test("on a clean link, a long slot sends each message once", async () => {
  const { carried } = await busySlots(300);
  expect(carried).toBe(300);
});
