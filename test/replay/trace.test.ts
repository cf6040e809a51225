import { join } from "node:path";
import { expect, test } from "vitest";
import { fleetMs } from "../../src/replay/fleet/runs.js";
import { surveyLogs } from "../../src/replay/survey.js";
import { traceMessage, traceText } from "../../src/replay/trace/message.js";
import { seahop } from "../support/cli.js";
import { BUSY_LINE, LINE, loggedFleet, loggedRun } from "../support/dive.js";
import { entriesOf } from "../support/log-records.js";

const payload = Buffer.from("hello");
const traceIn = async (path, id) => traceMessage(await surveyLogs([path]), id)[0];
const told = (trace, kind) => trace.lines.filter((line) => line.kind === kind);

test("clocks days apart and drifting are aligned to within 50 ms, across a restart and under way", async () => {
  const truth = [];
  const nodes = [
    ...LINE.nodes.slice(0, 2),
    {
      id: 3,
      path: [
        [0, 1200, 0, 10],
        [7200, 2000, 0, 10],
      ],
    },
  ];
  const events = [
    { atS: 3000, powerOff: 2 },
    { atS: 3500, powerOn: 2 },
  ];
  const { dir } = await loggedRun(
    { ...BUSY_LINE, nodes, events, durationS: 7200, clocks: { offsetS: 500_000, driftPpm: 300 } },
    { onEvent: (node, atMs, event) => node === 3 && event.type === "transmitted" && truth.push(atMs) },
  );
  const { runs } = await surveyLogs([dir]);
  expect(runs.map((run) => run.alignedBy).sort()).toEqual(["frames", "frames", "frames", "reference"]);
  const [first, third] = [1, 3].map((node) => runs.find((run) => run.node === node));
  const sent = entriesOf(join(dir, "node-3")).filter((entry) =>
    entry.outputs?.some((output) => output.type === "transmitted"),
  );
  // Fleet time runs at the reference's rate, so node 1's own log, which spans the true run, gives the scale.
  const scale = (fleetMs(first, first.lastMs) - fleetMs(first, first.firstMs)) / (first.lastMs - first.firstMs);
  const errors = sent.map((step, index) => fleetMs(third, step.atMs) - truth[index] * scale);
  const drift = (errors.at(-1) - errors[0]) / (truth.at(-1) - truth[0]);
  expect(Math.abs(drift)).toBeLessThan(310e-6);
  expect(Math.max(...errors.map((error, index) => Math.abs(error - drift * truth[index])))).toBeLessThan(50);
});

test("a relayed message is told from queue to inbox, with its true delay accounted for", async () => {
  const { dir, fleet } = await loggedFleet();
  const { id } = fleet.node(1).send({ to: 3, payload, topic: "nav" });
  fleet.runFor(900);
  fleet.close();

  const trace = await traceIn(dir, id);
  expect(trace).toMatchObject({ outcome: "delivered", path: [1, 2, 3], preview: "hello", topic: "nav", bytes: 5 });
  expect(Math.abs(trace.deliveredAtMs - trace.queuedAtMs - fleet.received[0].atMs)).toBeLessThan(100);
  expect(trace.waits.reduce((total, { ms }) => total + ms, 0)).toBe(trace.deliveredAtMs - trace.queuedAtMs);
  expect(trace.waits.map(({ wait }) => wait)).toEqual(expect.arrayContaining(["no-route", "transit"]));
  const { stdout } = await seahop("replay", dir, "--message", id);
  expect(stdout).toMatch(
    /queued .*held +there is no route to node 3.*sent +to node 2.*relayed.*sent +to node 3.*delivered/s,
  );
});

test.each([
  [
    "fading",
    (fleet) => fleet.channel.setLoss(1, 2, 1),
    (fleet) => fleet.channel.setLoss(1, 2, 0),
    /listening and did not decode/,
  ],
  [
    "a busy modem",
    (fleet) => fleet.node(1).modem.inject({ kind: "busy", durationMs: 3000 }),
    () => {},
    /its own modem did not take it/,
  ],
  ["a power cut", (fleet) => fleet.node(2).powerOff(), (fleet) => fleet.node(2).powerOn(), /node 2 was not running/],
  [
    "an unplugged modem",
    (fleet) => fleet.node(2).modem.unplug(),
    (fleet) => fleet.node(2).modem.plug(),
    /modem was down/,
  ],
])("a loss to %s is named", async (_, harm, mend, text) => {
  const { dir, fleet } = await loggedFleet();
  fleet.runFor(900);
  harm(fleet);
  const { id } = fleet.node(1).send({ to: 2, payload });
  fleet.runFor(20);
  mend(fleet);
  fleet.runFor(900);
  fleet.close();

  const trace = await traceIn(dir, id);
  expect(told(trace, "lost")[0].text).toMatch(text);
  expect(told(trace, "sent").length).toBeGreaterThan(1);
  expect(trace.outcome).toBe("delivered");
});

test("a collision between hidden nodes names the other sender", async () => {
  const { dir, fleet } = await loggedFleet();
  fleet.runFor(1500);
  const ids = [];
  for (let round = 0; round < 6; round++) {
    ids.push(fleet.node(1).send({ to: 2, payload: new Uint8Array(50) }).id);
    fleet.node(3).send({ to: 2, payload: new Uint8Array(50) });
    fleet.runFor(300);
  }
  fleet.close();
  const survey = await surveyLogs([dir]);
  const losses = ids.flatMap((id) => told(traceMessage(survey, id)[0], "lost").map((line) => line.text));
  expect(losses).toContain("it overlapped a frame from node 3 at node 2");
  // This water loses nothing by chance.
  expect(losses.join()).not.toContain("did not decode");
});

test("a message passed over says for what", async () => {
  const { dir, fleet } = await loggedFleet();
  fleet.runFor(900);
  fleet.node(1).give({ type: "control", listenOnly: true });
  const { id } = fleet.node(1).send({ to: 2, payload: new Uint8Array(40), priority: "low" });
  for (let count = 0; count < 25; count++)
    fleet.node(1).send({ to: 2, payload: new Uint8Array(40), priority: "urgent" });
  fleet.runFor(30);
  fleet.node(1).give({ type: "control", listenOnly: false });
  fleet.runFor(900);
  fleet.close();

  const trace = await traceIn(dir, id);
  expect(told(trace, "passed-over")[0].text).toMatch(/sessions in a row; in the first, .*higher priority$/);
  expect(Math.round(trace.waits.find(({ wait }) => wait === "listen-only").ms / 1000)).toBe(30);
});

test("an expired, a fragmented and a broadcast message each have their end, and receipts have no trace", async () => {
  const { dir, fleet } = await loggedFleet();
  const send = (request) => fleet.node(1).send({ payload, ...request }).id;
  const ids = [
    send({ to: 9, ttlS: 100 }),
    send({ to: 3, payload: new Uint8Array(400), receipt: true }),
    send({ to: "all" }),
  ];
  fleet.runFor(1500);
  fleet.close();

  const survey = await surveyLogs([dir]);
  const [expired, large, broadcast] = ids.map((id) => traceMessage(survey, id)[0]);
  expect(expired).toMatchObject({
    outcome: "expired",
    deliveredAtMs: null,
    waits: [{ wait: "no-route" }, ...expired.waits.slice(1)],
  });
  expect(large).toMatchObject({ outcome: "delivered", bytes: 400, path: [1, 2, 3] });
  expect(new Set(told(large, "sent").map((line) => line.offset)).size).toBeGreaterThan(6);
  expect(told(broadcast, "delivered").map((line) => line.node)).toEqual([2, 3]);
  const receipt = entriesOf(dir)
    .flatMap((entry) => entry.outputs ?? [])
    .find((output) => output.control);
  expect(() => traceMessage(survey, receipt.id)).toThrow(/no message/);
});

test("a structured value is shown as JSON, and a payload cannot steer the terminal", async () => {
  const { dir, fleet } = await loggedFleet();
  const value = fleet.node(1).send({ to: 2, payload: Buffer.from("a1616101", "hex"), format: "cbor" });
  const text = fleet.node(1).send({ to: 2, payload: Buffer.from("a\r\nb\u202e") });
  fleet.close();
  expect((await traceIn(dir, value.id)).preview).toBe('{"a":1}');
  expect(traceText(await traceIn(dir, text.id))).toContain("Payload: a\\x0d\\x0ab\\u202e\n");
});

test("time in the queue of a node that is off is told as such, whether or not it starts again", async () => {
  const { dir, fleet } = await loggedFleet();
  const [back, gone] = [1, 3].map((node) => fleet.node(node).send({ to: 2, payload }).id);
  for (const node of [1, 3]) fleet.node(node).powerOff();
  fleet.runFor(600);
  fleet.node(1).powerOn();
  fleet.runFor(900);
  fleet.close();
  expect(await traceIn(dir, back)).toMatchObject({ outcome: "delivered" });
  expect(told(await traceIn(dir, back), "restarted")).toHaveLength(1);
  const stranded = await traceIn(dir, gone);
  expect([stranded.outcome, stranded.waits[0].wait]).toEqual(["queued", "stopped"]);
  expect(stranded.lines.at(-1).text).toContain("for good");
});

test("a node that was stopped shortly before the logs end is not said to wait for the channel", async () => {
  const { dir, fleet } = await loggedFleet();
  const { id } = fleet.node(3).send({ to: 2, payload });
  fleet.node(3).powerOff();
  fleet.runFor(120);
  fleet.node(1).send({ to: 2, payload });
  fleet.close();
  const survey = await surveyLogs([dir]);
  // The simulator can only cut the power.
  survey.runs.find(({ node }) => node === 3).stopped = true;
  expect(traceMessage(survey, id)[0].waits[0].wait).toBe("stopped");
});

test("with one log only, nothing is called lost that may have arrived", async () => {
  const { dir, fleet } = await loggedFleet();
  const { id } = fleet.node(1).send({ to: 3, payload });
  fleet.runFor(900);
  fleet.close();
  const trace = await traceIn(join(dir, "node-1"), id);
  expect(trace).toMatchObject({ outcome: "forwarded", deliveredAtMs: null });
  expect(told(trace, "lost")).toEqual([]);
  expect((await traceIn(join(dir, "node-3"), id)).outcome).toBe("delivered");
});
