import { join } from "node:path";
import { expect, test } from "vitest";
import { MessageTypes } from "../../src/agent/message-types.js";
import { writeReport } from "../../src/replay/report/write.js";
import { concerns } from "../../src/replay/trace/trace.js";
import { seahop } from "../support/cli.js";
import { LINE, loggedFleet, reportIn } from "../support/dive.js";

const types = await MessageTypes.load(["seahop/fleet.proto"]);
const abort = { to: "all", payload: Buffer.from("ABORT"), priority: "urgent" };

/** Runs `act` on a line of three whose routes have formed, and gives the report on `logs`. */
async function reportOn(act, { logs = ".", scenario = LINE, options = {} } = {}) {
  const { dir, fleet } = await loggedFleet(scenario, options);
  fleet.runFor(600);
  act(fleet);
  fleet.close();
  await writeReport([join(dir, logs)], join(dir, "report.html"));
  return { dir, ...reportIn(join(dir, "report.html")) };
}

function cut(fleet, a, b, loss = 1) {
  fleet.channel.setLoss(a, b, loss);
  fleet.channel.setLoss(b, a, loss);
}

const totalMs = ({ waits }) => waits.reduce((total, { ms }) => total + ms, 0);

test("a dive in which all arrives has no problem, nor has a message that was only just sent", async () => {
  const { problems } = await reportOn((fleet) => {
    fleet.node(1).send(abort);
    fleet.runFor(300);
    fleet.node(1).send({ ...abort, to: 9 });
    fleet.node(1).send(abort);
  });
  expect(problems).toEqual([]);
});

test("an abort that missed a running vehicle comes before a stuck transfer, and that before expired messages", async () => {
  const { dir, problems, stories, nodes } = await reportOn((fleet) => {
    fleet.node(3).send({ to: 1, payload: new Uint8Array(6000) });
    fleet.runFor(100);
    cut(fleet, 2, 3);
    for (let count = 0; count < 3; count++) fleet.node(1).send({ to: 9, payload: new Uint8Array(4), ttlS: 100 });
    fleet.node(1).send(abort);
    fleet.runFor(1500);
  });
  expect(problems.slice(0, 3).map(({ text, detail }) => `${text}. ${detail}`)).toEqual([
    "The urgent message “\u2068ABORT\u2069” from node 1 never reached node 3. It did reach node 2.",
    expect.stringMatching(
      /^A transfer of 6.0 kB from node 3 to node 1 was unfinished after 26 min.* \d+ % had arrived, and nothing moved in the last \d\d min/,
    ),
    "3 messages to node 9 expired on the way. Most of the time was spent without a route.",
  ]);
  const transfer = stories[problems[1].story];
  expect(totalMs(transfer)).toBe(transfer.endedAtMs - transfer.queuedAtMs);
  expect(transfer.lines.map(({ text }) => text).join()).not.toContain(", or ");
  expect(Math.max(...nodes[2].queue.map(([, , pieces]) => pieces))).toBeGreaterThan(90);
  const { stdout } = await seahop("replay", dir, "--no-verify", "--html", join(dir, "again.html"));
  expect(stdout).toContain("Worst problem: The urgent message “ABORT” from node 1 never reached node 3.");
});

test("a broadcast's time is accounted for up to the last node, which here was switched on late", async () => {
  const { stories, problems } = await reportOn((fleet) => {
    fleet.node(3).powerOff();
    fleet.runFor(1500);
    fleet.node(1).send(abort);
    fleet.runFor(900);
    fleet.node(3).powerOn();
    fleet.runFor(600);
  });
  const [trace] = stories;
  expect(trace).toMatchObject({ path: [1, 2, 3], deliveries: [{ node: 2 }, { node: 3 }] });
  expect(totalMs(trace)).toBe(trace.deliveries[1].atMs - trace.queuedAtMs);
  expect(trace.waits[0].wait).toBe("out-of-reach");
  expect(problems.map(({ kind }) => kind)).toEqual(["urgent-late", "outage"]);
});

test("a vehicle that was off for a broadcast's whole life did not miss it", async () => {
  const { problems } = await reportOn((fleet) => {
    fleet.node(3).powerOff();
    fleet.node(1).send({ ...abort, ttlS: 200 });
    fleet.runFor(400);
    fleet.node(3).powerOn();
    fleet.runFor(400);
  });
  expect(problems.map(({ text }) => text)).toEqual(["Node 3 was not running for 6 min 40 s"]);
});

test("the ship's log alone gives tracks, the longest gap in them, and a modem's outage", async () => {
  const { tracks, problems } = await reportOn(
    (fleet) => {
      for (let count = 0; count < 40; count++) {
        if (count === 10 || count === 20) fleet.node(1).modem[count === 10 ? "unplug" : "plug"]();
        fleet
          .node(2)
          .send({ to: 1, newestOnly: true, ...types.encode("Position", { lat: 57 + count / 1000, lon: -2 }) });
        fleet.runFor(30);
      }
    },
    { logs: "node-1" },
  );
  expect(tracks).toMatchObject([{ node: 2, unit: "degrees" }]);
  expect([0, -1].map((at) => tracks[0].points.at(at).slice(1, 3))).toEqual([
    [-2, 57],
    [-2, 57.039],
  ]);
  expect(problems.map(({ text }) => text)).toEqual([
    expect.stringMatching(/^The modem of node 1 was down for 5 min/),
    expect.stringMatching(/^Node 1 got no position from node 2 for [5-9] min/),
  ]);
});

test("under fixed slots a message waits for its node's turn, and not for the channel", async () => {
  const send = (fleet) => {
    fleet.node(1).send({ to: 3, payload: new Uint8Array(5) });
    fleet.runFor(300);
  };
  const { stories } = await reportOn(send, { options: { access: "tdma" } });
  expect(stories[0].waits.map(({ wait }) => wait).sort()).toEqual(["transit", "turn"]);
});

test("a fragment that a relay cut again is followed by its byte", () => {
  const lines = [[null], [0, 100], [100, 100], [100, 50], [150, 50]].map(([offset, bytes]) => ({ offset, bytes }));
  expect(lines.map((line) => concerns(line, 150))).toEqual([true, false, true, false, true]);
});

test("a recalled abort is no problem, and its trace tells who had it", async () => {
  const { problems, stories } = await reportOn((fleet) => {
    cut(fleet, 2, 3);
    const { id } = fleet.node(1).send({ ...abort, receipt: true });
    fleet.runFor(100);
    fleet.node(1).give({ type: "cancel", id, recall: true });
    fleet.runFor(600);
  });
  expect(problems.map(({ kind }) => kind)).not.toContain("urgent-missed");
  expect(stories).toHaveLength(1);
  expect(stories[0].lines.map(({ text }) => text).join()).toMatch(
    /bytes with topic and options.*learns that node 2 has it.*the sender recalls it.*node 2 answers the recall/,
  );
});

test("what a modem measures of its packets reaches the report", async () => {
  const { signals } = await reportOn(() => {}, { scenario: { ...LINE, modem: "evologics" } });
  expect(signals).toContainEqual(
    expect.objectContaining({ node: 1, from: 2, signal: expect.objectContaining({ levelDb: expect.any(Number) }) }),
  );
});
