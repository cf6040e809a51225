import { expect, test } from "vitest";
import { embedAgent, eventually } from "../../support/agent.js";
import { scratchDir } from "../../support/cli.js";
import { bridgeConnects, bridgeOf, configsIn } from "../../support/peers.js";
import { agentPair } from "../pair.js";
import { startDatabase } from "./database.js";

const names = { 1: "shore", 2: "auv2", 3: "auv3" };
const sent = async (agent) => (await agent.client.recentMessages()).reverse();

test("with the manual's configs, a mission under time warp exchanges reports, messages and variables", async () => {
  const clock = () => Date.now() / 100;
  const [shore, auv] = [await startDatabase("shore", clock), await startDatabase("auv2", clock)];
  const [vehicle, ship] = configsIn("moos.md");
  const on = (config, { port }) => ({ ...config, moos: { ...config.moos, port } });
  const { a, b } = await agentPair(on(ship, shore), on(vehicle, auv));
  await Promise.all([bridgeConnects(a), bridgeConnects(b)]);
  await eventually(() => shore.values("SEAHOP_REACHABLE")).toContain("auv2");

  const timeS = Math.floor(clock()) - 100;
  const numbers = "X=10.5,Y=-3,SPD=1.5,HDG=270,DEP=42.5,LAT=41.5,LON=-70.7";
  auv.post("NODE_REPORT_LOCAL", `NAME=auv2,${numbers},TYPE=auv,TRAJECTORY={1,2},MODE=SURVEY,TIME=${timeS}.25,LENGTH=2`);
  await eventually(() => shore.values("NODE_REPORT")).toEqual([
    `NAME=auv2,${numbers},TIME=${timeS}.2,TYPE=auv,MODE=SURVEY,LENGTH=2`,
  ]);
  expect((await sent(b)).find(({ topic }) => topic === "seahop.NodeReport").bytes).toBeLessThanOrEqual(23);

  const messages = [
    "src_node=shore,dest_node=auv2,var_name=RETURN,string_val=true",
    'src_node=shore,dest_node=all,var_name=POINTS,string_val="1,2:3,4"',
    "src_node=shore,var_name=SPEED,double_val=1.25,dest_group=red",
  ];
  for (const text of messages) shore.post("NODE_MESSAGE_LOCAL", `${text},src_app=pMarineViewer`);
  await eventually(() => auv.values("NODE_MESSAGE").sort()).toEqual(messages.toSorted());
  expect((await sent(a))[0]).toMatchObject({ to: 2, bytes: 13 });

  shore.post("ABORT_ALL", "true");
  auv.post("BATTERY_PERCENT", 71.2);
  auv.post("LEAK", "false");
  await eventually(() => auv.values("ABORT")).toEqual(["true"]);
  await eventually(() => shore.values("AUV2_LEAK")).toEqual(["false"]);
  expect(shore.stored.get("AUV2_BATTERY")).toMatchObject({ value: 71, aux: "auv2", source: "seahop" });
  // Stamped by the database's clock, which is ten times the system's.
  expect(Math.abs(shore.stored.get("AUV2_BATTERY").time - clock())).toBeLessThan(1000);
  await eventually(() => Promise.all([a, b].map(({ client }) => client.inbox()))).toEqual([[], []]);
});

test("messages wait in the inbox for MOOSDB, a wrong one is named, and nothing loops back", async () => {
  const database = await startDatabase("shore");
  database.set(false);
  const inbound = [
    { topic: "depth", variable: "DEPTH" },
    { topic: "blob", variable: "BLOB", binary: true },
  ];
  const { a, b } = await agentPair({
    names,
    moos: { port: database.port, inbound, outbound: [{ variable: "DEPTH", to: 2 }] },
  });
  await b.client.send({ to: 1, topic: "moos/msg", text: "not a value" });
  await b.client.send({ to: 1, topic: "depth", value: 12.5 });
  await b.client.send({ to: 1, topic: "blob", payload: Uint8Array.of(0, 255) });
  await eventually(() => a.client.inbox()).toHaveLength(3);
  database.set(true);
  await eventually(() => a.client.inbox()).toMatchObject([{ topic: "moos/msg" }]);
  expect(["DEPTH", "BLOB"].map((key) => database.values(key))).toEqual([[12.5], ["\x00\xff"]]);
  await eventually(() => bridgeOf(a)).toMatchObject({
    oldestHeld: [{ reason: expect.stringContaining("must be a value") }],
  });
  expect(await sent(a)).toEqual([]);
});

test("a stored value is sent only if it was written while the bridge was reconnecting", async () => {
  const database = await startDatabase("shore");
  const outbound = ["OLD", "ONCE", "MISSED", "LAST"].map((variable) => ({ variable, to: 2 }));
  const config = { names, dataDir: scratchDir(), moos: { port: database.port, outbound } };
  const topics = async (agent) => (await sent(agent)).map(({ topic }) => topic);
  database.post("OLD", "abort", { time: Date.now() / 1000 - 30 });
  const agent = await embedAgent(config);
  await bridgeConnects(agent);
  database.post("ONCE", 1);
  await eventually(() => topics(agent)).toEqual(["ONCE"]);
  database.set(false);
  database.post("MISSED", 2);
  database.set(true);
  await eventually(() => topics(agent)).toEqual(["ONCE", "MISSED"]);
  await agent.stop();
  const again = await embedAgent(config);
  await bridgeConnects(again);
  database.post("LAST", 3);
  await eventually(() => topics(again)).toEqual(["ONCE", "MISSED", "LAST"]);
});

test("a name that is taken shows in status, and a report out of range is refused by field", async () => {
  const database = await startDatabase("shore");
  const first = await embedAgent({ names, moos: { port: database.port } });
  await bridgeConnects(first);
  const second = await embedAgent({ names, moos: { port: database.port } });
  await eventually(async () => (await bridgeOf(second)).reason).toMatch(/already exists.*moos.appName/);
  database.post("NODE_REPORT_LOCAL", '{"NAME":"shore","LAT":141,"LON":2,"SPEED":0,"HEADING":-90}');
  await eventually(async () => (await bridgeOf(first)).warning?.text).toMatch(
    /NODE_REPORT_LOCAL is refused.*lat is 141/,
  );
  await first.stop();
  await bridgeConnects(second);
});
