import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { eventually, spawnAgent } from "../support/agent.js";
import { scratchDir, seahop } from "../support/cli.js";
import { ptyModems } from "../support/modems.js";

const SPEED = 25;

/** A ship and three vehicles in a line, each in range of the next only, with a fleet key. Node 4 is still on deck. */
async function launch() {
  const modems = await ptyModems({ modem: "nm3", speed: SPEED, nodes: 4, spacingM: 400, rangeM: 500 });
  const root = scratchDir();
  await seahop("keygen", join(root, "fleet.key"));
  const config = {
    keyFile: "fleet.key",
    rangeM: 500,
    names: { 1: "ship", 2: "auv2", 3: "auv3", 4: "auv4" },
    schemas: ["seahop/fleet.proto"],
    topics: [{ name: "Position", newestOnly: true, priority: "high" }],
  };
  writeFileSync(join(root, "fleet.json"), JSON.stringify(config));
  const args = ["--speed", `${SPEED}`, "--time-origin-ms", `${Date.now()}`, "--config", join(root, "fleet.json")];
  const start = async (id) => {
    const agent = await spawnAgent({ id, port: modems.port(id), args });
    const run = (command, ...rest) => seahop(command, "--data", agent.dir, ...rest);
    return { ...agent, run, json: async (...all) => JSON.parse((await run(...all, "--json")).stdout) };
  };
  const [ship, auv2, auv3] = await Promise.all([1, 2, 3].map(start));
  await eventually(async () => (await ship.client.status()).routes.map(({ to }) => to)).toContain(3);
  return { root, start, ship, auv2, auv3 };
}

const texts = async (agent) => (await agent.client.inbox()).map(({ text }) => text);

test("an operator learns who is there, how old a position is, and how far a file has come", async () => {
  const { root, ship, auv3 } = await launch();
  expect(await ship.json("ping", "auv3")).toMatchObject({
    reached: true,
    path: [1, 2, 3],
    roundTripS: expect.any(Number),
  });
  const silent = await ship.run("ping", "4", "--timeout", "0.2");
  expect(silent).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/4 \(auv4\) did not answer.*never been heard/),
  });
  expect((await ship.client.status()).fleet).toEqual([
    { id: 2, name: "auv2", lastHeardS: expect.any(Number), hops: 1 },
    { id: 3, name: "auv3", lastHeardS: expect.any(Number), hops: 2 },
    { id: 4, name: "auv4", lastHeardS: null, hops: null },
  ]);

  const value = { lat: 41.5, lon: -70.7 };
  const { id } = await auv3.client.send({ to: "ship", type: "Position", value });
  const [position] = await ship.client.inbox({ waitS: 60 });
  expect(position).toMatchObject({ id, type: "seahop.Position", value, priority: "high" });
  expect(Date.parse(position.receivedAt)).toBeGreaterThan(Date.now() - 60_000);
  // The sender's own count, before and after, brackets the true age.
  const before = await auv3.client.message(id);
  const { ageS } = await ship.json("recv", "--count", "1", "--peek");
  const after = await auv3.client.message(id);
  expect(ageS).toBeGreaterThan(Math.min(0.85 * before.ageS, before.ageS - 3));
  expect(ageS).toBeLessThan(Math.max(1.15 * after.ageS, after.ageS + 3));
  expect((await ship.run("recv", "--count", "1", "--age")).stdout).toMatch(
    /\[seahop.Position\], \d+ (s|min) old: {"lat"/,
  );

  const picture = Buffer.concat([Buffer.from("ffd8ff", "hex"), randomBytes(997)]);
  writeFileSync(join(root, "pic.jpg"), picture);
  const sending = auv3.run("send", "--to", "ship", "--file", join(root, "pic.jpg"), "--topic", "pic", "--wait");
  await eventually(async () => (await ship.client.status()).transfers).toMatchObject([{ direction: "in", from: 3 }]);
  const { status, stdout, stderr } = await sending;
  expect([status, stdout]).toEqual([0, expect.stringMatching(/is delivered.*\nConfirmed by +1 \(ship\)/)]);
  expect(stderr).toMatch(/^\[#+-+\] \d+ %, about \d+ (s|min) left, \d+ of 1000 bytes, [\d.]+ bytes\/s$/m);
  const { file } = await ship.json("recv", "--count", "1", "--out", join(root, "pictures"));
  expect([file, readFileSync(file)]).toEqual([expect.stringMatching(/pictures\/3-1-\d+-pic\.jpg$/), picture]);
});

test("an operator learns who has a command, and a recalled abort does not reach a vehicle launched later", async () => {
  const { start, ship, auv2, auv3 } = await launch();
  const abort = await ship.json("send", "--to", "all", "--priority", "urgent", "--wait", "ABORT");
  expect(abort).toMatchObject({ confirmedBy: [2, 3], notConfirmedBy: [], progress: 1 });
  expect((await ship.run("message", abort.id)).stdout).toMatch(
    /Confirmed by +2 \(auv2\), 3 \(auv3\)\nNot confirmed by +none\nNever heard of +4 \(auv4\)/,
  );
  expect((await auv3.run("status")).stdout).toMatch(new RegExp(`KEPT BROADCAST.*\n${abort.id} +urgent`));

  const recalled = await ship.json("cancel", abort.id, "--recall", "--wait");
  expect(recalled.recall).toEqual({ hadIt: [2, 3], stopped: [], unanswered: [] });
  expect((await auv3.client.status()).broadcasts).toEqual([]);
  await eventually(() => auv3.output.stdout + auv3.output.stderr).toContain(`node 1 recalled message ${abort.id}`);
  expect((await auv3.run("recv", "--count", "1", "--peek")).stdout).toBe(`${abort.id} from 1, RECALLED: ABORT\n`);
  expect((await ship.run("recv", "--peek", "--timeout", "0")).stderr).toContain("the inbox is empty");

  const auv4 = await start(4);
  const hold = await ship.json("send", "--to", "2,auv4", "--wait", "HOLD");
  expect(hold).toMatchObject({ state: "delivered", recipients: [2, 4], confirmedBy: [2, 4] });
  expect(await Promise.all([auv2, auv3, auv4].map(texts))).toEqual([["ABORT", "HOLD"], ["ABORT"], ["HOLD"]]);
});
