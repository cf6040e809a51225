import { join } from "node:path";
import { expect } from "vitest";
import { Dive, diveScenario } from "../../hil/demo/dive.js";
import { sonarPicture } from "../../hil/demo/sonar-picture.js";
import { Harness } from "../../hil/harness/harness.js";
import { prepare } from "../../hil/scenario/setup.js";
import { http } from "../support/agent.js";
import { scratchDir } from "../support/cli.js";
import { replayJson, reportIn } from "../support/dive.js";
import { longTest } from "../support/long.js";

const SPEED = 40;
const [SHIP, RELAY, FAR, SPARE] = [1, 2, 3, 4];
const command = { to: "all", priority: "urgent", receipt: true };

/** What the steps below share. Times are the scenario's, in seconds. */
function operatorOf(dive, arrivals) {
  const { harness } = dive;
  const client = (id) => harness.vehicle(id).client;
  return {
    dive,
    client,
    ship: client(SHIP),
    nowS: () => harness.nowMs() / 1000,
    wait: (seconds) => dive.until(() => false, seconds * 1000),
    switchOff: (node) => harness.befall({ kind: "power-off", node }),
    arrival: (node, id) => arrivals.find((one) => one.node === node && one.id === id),
    page: async () => (await http((await client(SHIP).status()).agent.tcpUrl, "GET", "/page/fleet")).json,
    /** Resolves with what `read` gives, once that is truthy. The limit is for a hung test only. */
    async until(what, read) {
      let found: unknown;
      const look = async () => {
        found = await read();
        return Boolean(found);
      };
      expect(await dive.until(look, 2_400_000), what).toBe(true);
      return found;
    },
  };
}

async function whoIsThere({ ship, until, page }) {
  const placed = async () => (await page()).vehicles.filter(({ position }) => position !== null);
  await until("a position from every vehicle", async () => (await placed()).length === 4);
  const far = (await placed()).find(({ id }) => id === FAR).position;
  expect(far).toMatchObject({ unit: "degrees", depthM: 60, ageIsLowerBound: false });
  expect(far.x).toBeCloseTo(-1.875, 2);

  const { fleet, keyed, sharing } = await ship.status();
  expect(keyed).toBe(true);
  expect(fleet).toMatchObject(["petrel", "skua", "fulmar"].map((name) => ({ name, lastHeardS: expect.any(Number) })));
  expect(["contention", "turns"]).toContain(sharing.mode);
  const pong = await ship.ping("skua", { timeoutS: 30 });
  // While routes are still forming, a ping may take a detour on its way to the relay.
  expect([pong.reached, pong.path[0], ...pong.path.slice(-2)]).toEqual([true, SHIP, RELAY, FAR]);
  expect(pong.roundTripS).toBeGreaterThan(2);
}

async function howOldIsThis({ client, nowS, wait, until, arrival }) {
  await client(FAR).control({ listenOnly: true });
  const beforeS = nowS();
  const { id } = await client(FAR).send({ to: SHIP, text: "held for a while", priority: "high" });
  const afterS = nowS();
  await wait(60);
  const releasedS = nowS();
  await client(FAR).control({ listenOnly: false });
  const { ageS, atS, receivedAt } = await until("the held message", () => arrival(SHIP, id));
  // The true age lies between these two, however slow this computer is.
  expect(ageS).toBeGreaterThan(0.85 * (releasedS - afterS));
  expect(ageS).toBeLessThan(1.15 * (atS - beforeS));
  expect(Date.parse(receivedAt)).toBeGreaterThan(0);
}

async function howFarIsMyFile({ client, ship, until, arrival, page }) {
  const payload = sonarPicture(0);
  const { id } = await client(FAR).send({ to: SHIP, topic: "wreck.png", payload });
  const partWay = (node) => async () =>
    (await client(node).status()).transfers.find((one) => one.id === id && one.progress > 0 && one.leftS > 0);
  const [out, incoming] = await Promise.all([FAR, SHIP].map((node) => until(`progress at ${node}`, partWay(node))));
  expect(out).toMatchObject({ direction: "out", bytes: payload.length, topic: "wreck.png" });
  expect(incoming).toMatchObject({ direction: "in", from: FAR });
  // Until the first fragment has come, the size includes the envelope.
  expect(incoming.bytes - payload.length).toBe(incoming.topic === null ? 2 + "wreck.png".length : 0);

  const { hex, serial } = await until("the picture", () => arrival(SHIP, id));
  expect(hex).toBe(Buffer.from(payload).toString("hex"));
  await until("an inbox that the ship's software has emptied", async () => (await ship.inbox()).length === 0);
  expect((await page()).received).toContainEqual(expect.objectContaining({ serial, picture: true }));
}

async function whoHasMyCommand({ ship, until, arrival }) {
  const toAll = await ship.send({ ...command, text: "REPORT" });
  const toSome = await ship.send({ ...command, to: ["skua", "fulmar"], text: "camera on" });
  for (const [{ id }, nodes] of [
    [toAll, [RELAY, FAR, SPARE]],
    [toSome, [FAR, SPARE]],
  ]) {
    await until(`receipts for ${id}`, async () => (await ship.message(id)).confirmedBy.length === nodes.length);
    expect(await ship.message(id)).toMatchObject({ confirmedBy: nodes, notConfirmedBy: [] });
    expect([RELAY, FAR, SPARE].filter((node) => arrival(node, id))).toEqual(nodes);
  }
}

/** With the spare vehicle on deck. Returns the abort's id. */
async function abortAndRecall({ ship, until }) {
  expect(await ship.ping(SPARE, { timeoutS: 1 })).toMatchObject({ reached: false });
  const { id } = await ship.send({ ...command, text: "ABORT", ttlS: 86_400 });
  await until("receipts for the abort", async () => (await ship.message(id)).confirmedBy.length === 2);
  expect(await ship.message(id)).toMatchObject({ confirmedBy: [RELAY, FAR], notConfirmedBy: [SPARE] });
  expect((await ship.status()).broadcasts).toContainEqual(expect.objectContaining({ id, priority: "urgent" }));

  await ship.cancel(id, { recall: true });
  const told = async () => (await ship.message(id)).recall;
  await until("answers to the recall", async () => (await told()).unanswered.length === 1);
  expect(await told()).toEqual({ hadIt: [RELAY, FAR], stopped: [], unanswered: [SPARE] });
  return id;
}

async function theNextDay({ dive, ship, wait, until, arrival, switchOff }, recalledId) {
  const lifetimeS = 240;
  const expiring = await ship.send({ ...command, text: "ABORT", ttlS: lifetimeS });
  const lasting = await ship.send({ ...command, text: "new rendezvous", ttlS: 86_400 });
  await until("both at both vehicles", () =>
    [RELAY, FAR].every((node) => arrival(node, expiring.id) && arrival(node, lasting.id)),
  );
  expect((await ship.status()).broadcasts.map(({ id }) => id)).toContain(expiring.id);
  // A power cut takes the last moment of a session log with it, and the report would miss these arrivals.
  await wait(20);
  for (const node of [SHIP, RELAY, FAR]) switchOff(node);
  await wait(lifetimeS + 30);

  await dive.launch([SHIP, RELAY, FAR, SPARE]);
  // This one shows that kept broadcasts do reach the vehicle that was launched later.
  await until("the lasting broadcast's receipt", async () =>
    (await ship.message(lasting.id)).confirmedBy.includes(SPARE),
  );
  await wait(120);
  expect([arrival(SPARE, recalledId), arrival(SPARE, expiring.id)]).toEqual([undefined, undefined]);
  expect((await ship.status()).broadcasts.map(({ id }) => id)).not.toContain(expiring.id);
}

longTest("a whole dive on real agents with a key answers an operator's questions", { timeout: 300_000 }, async () => {
  const dir = scratchDir();
  const setup = await prepare(await diveScenario(), {});
  await Harness.run(setup, { dir, dataDir: null, speed: SPEED }, async (harness) => {
    const arrivals = [];
    const onMessage = (node, message) => arrivals.push({ ...message, node, atS: harness.nowMs() / 1000 });
    const dive = new Dive(harness, { dir, speed: SPEED, pagePort: 0, onMessage });
    const operator = operatorOf(dive, arrivals);
    await dive.launch([SHIP, RELAY, FAR, SPARE]);
    dive.beginReports();

    await whoIsThere(operator);
    await howOldIsThis(operator);
    await Promise.all([howFarIsMyFile(operator), whoHasMyCommand(operator)]);
    operator.switchOff(SPARE);
    await theNextDay(operator, await abortAndRecall(operator));
  });

  const html = join(dir, "report.html");
  const result = await replayJson(dir, "--key-file", join(dir, "scenario.key"), "--html", html);
  expect(result, JSON.stringify(result.firstMismatch)).toMatchObject({ status: 0, mismatches: 0 });
  const grave = result.problems.filter(({ kind }) => kind === "urgent-missed" || kind === "transfer");
  expect(grave, JSON.stringify(grave)).toEqual([]);
  expect(reportIn(html).tracks.map(({ node }) => node)).toEqual([RELAY, FAR, SPARE]);
});
