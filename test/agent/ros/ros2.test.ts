import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test as testAlways } from "vitest";
import { deserialize, serialize } from "../../../src/agent/ros/serialize.js";
import { embedAgent, eventually } from "../../support/agent.js";
import { scratchDir, seahop } from "../../support/cli.js";
import { bridgeConnects, bridgeOf, configsIn, startProgram, succeeds, testWith } from "../../support/peers.js";
import { agentPair } from "../pair.js";
import { DEFINITIONS, FIX, typeOf } from "./definitions.js";

const HERE = import.meta.dirname;
const LOOPBACK = {
  CYCLONEDDS_URI: `<General><Interfaces><NetworkInterface name="lo"/></Interfaces><AllowMulticast>false</AllowMulticast></General>
<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="127.0.0.1"/></Peers></Discovery>`,
  FASTRTPS_DEFAULT_PROFILES_FILE: join(HERE, "loopback.xml"),
};
const real = succeeds("python3", "-c", "import rclpy");
const testWithPython = testWith("Python on Linux", process.platform === "linux" && succeeds("python3", "-V"));
const test = (title, body) => testWithPython(`${title} (${real ? "real" : "stand-in"} rclpy)`, body);

/** The settings for one vehicle's ROS, which no other vehicle hears. The stand-in's come from a setup script. */
function domain(id) {
  const env = { ...LOOPBACK, ROS_DOMAIN_ID: String(70 + id), PYTHONDONTWRITEBYTECODE: "1" };
  if (real) return { version: 2, setup: [], env };
  const root = scratchDir();
  for (const [name, text] of Object.entries(DEFINITIONS)) {
    const path = join(root, "share", `${name.replace("/", "/msg/")}.msg`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  const script = `[ $# = 0 ] || exit 1; echo noise; export PYTHONPATH='${HERE}/stand-in' AMENT_PREFIX_PATH='${root}'`;
  writeFileSync(join(root, "setup.bash"), script);
  return { version: 2, setup: [join(root, "setup.bash")], env: { ...env, STAND_IN_DOMAIN: root } };
}

function peer({ setup, env }) {
  const sourced = setup.map((file) => `. '${file}'; `).join("");
  const program = startProgram("bash", ["-c", `${sourced}exec python3 '${HERE}/peer.py'`], env);
  const tell = async (action, topic, name, value) => {
    const type = await typeOf(name);
    const hex = value && serialize(type, value, "cdr").toString("hex");
    program.child.stdin.write(`${JSON.stringify([action, topic, name, hex])}\n`);
    if (action === "latch") await eventually(() => program.output).toContain(`latched ${topic}`);
    const lines = () => [...program.output.matchAll(new RegExp(`^${topic} (\\w+)\n`, "gm"))];
    return () => lines().map(([, heard]) => deserialize(type, Buffer.from(heard, "hex"), "cdr"));
  };
  return tell;
}

test("with the manual's configs, a sensor's fix waits for its subscriber, and an abort goes the other way", async () => {
  const [onShip, onVehicle] = [domain(1), domain(2)];
  const [vehicle, ship] = configsIn("ros.md");
  const within = (config, ros) => ({ ...config, ros: { ...config.ros, ...ros } });
  const { a, b } = await agentPair(within(ship, onShip), within(vehicle, onVehicle));
  await Promise.all([bridgeConnects(a), bridgeConnects(b)]);
  expect((await bridgeOf(a)).detail).toBe("ROS 2, as /seahop_1");
  const [operator, auv] = [peer(onShip), peer(onVehicle)];
  const [state, aborts] = [
    await operator("listen", "/seahop/status", "std_msgs/String"),
    await auv("listen", "/abort", "std_msgs/Bool"),
  ];

  await auv("sense", "/fix", "sensor_msgs/NavSatFix", FIX);
  await eventually(() => bridgeOf(a)).toMatchObject({ oldestHeld: [{ reason: "/from/auv2/fix has no subscriber" }] });
  const fixes = await operator("listen", "/from/auv2/fix", "sensor_msgs/NavSatFix");
  await eventually(() => fixes()[0]).toMatchObject({ latitude: 41.5, longitude: -70.7, altitude: -12.5 });
  expect(Math.abs(fixes()[0].header.stamp.sec - Date.now() / 1000)).toBeLessThan(3000);

  await operator("command", "/abort_all", "std_msgs/Bool", { data: true });
  await eventually(() => aborts()[0]).toEqual({ data: true });
  await eventually(() => JSON.parse(state().at(-1).data)).toMatchObject({
    modemConnected: true,
    reachable: [{ name: "auv2" }],
  });
});

test("a node that dies is started again, and sends no stored message twice; a wrong rule stops no other", async () => {
  const ros = domain(3);
  const other = peer(ros);
  await other("latch", "/old", "std_msgs/String", { data: "abort" });
  await other("latch", "/plan", "std_msgs/String", { data: "survey" });
  const rule = (topic, more) => ({ rosTopic: `/${topic}`, rosType: "std_msgs/msg/String", topic, to: 2, ...more });
  const lasting = { qos: { reliability: "reliable", durability: "transient_local" } };
  const outbound = [
    rule("bad", { rosType: "std_msgs/Strng" }),
    rule("old"),
    rule("plan", lasting),
    rule("end", lasting),
  ];
  const [python, pidFile] = [join(scratchDir(), "python"), join(scratchDir(), "pid")];
  writeFileSync(python, `#!/bin/sh\necho $$ >'${pidFile}'\nexec python3 "$@"\n`, { mode: 0o700 });
  const agent = await embedAgent({ ros: { ...ros, python, outbound } });
  const sent = async () => (await agent.client.recentMessages()).map(({ topic, bytes }) => [topic, bytes]);
  await eventually(sent).toEqual([["plan", 6]]);
  await eventually(() => bridgeOf(agent)).toMatchObject({ detail: expect.stringContaining("OFF for /bad") });
  expect(agent.lines.join()).toContain("ROS has no type std_msgs/Strng");

  process.kill(Number(readFileSync(pidFile, "utf8")), "SIGKILL");
  await eventually(async () => (await bridgeOf(agent)).reason).toContain("its node ended (SIGKILL)");
  await bridgeConnects(agent);
  await other("latch", "/end", "std_msgs/String", { data: "." });
  await eventually(sent).toEqual([
    ["end", 1],
    ["plan", 6],
  ]);
  await agent.stop();
  await eventually(() => succeeds("sh", "-c", `kill -0 ${readFileSync(pidFile, "utf8")}`)).toBe(false);
});

test("check names each rule that does not fit its ROS type, by line", async () => {
  const path = join(scratchDir(), "seahop.yaml");
  const settings = Object.entries(domain(4)).map(([key, value]) => `  ${key}: ${JSON.stringify(value)}\n`);
  writeFileSync(
    path,
    `id: 1\nmodem: nm3\nport: /dev/null\ndataDir: d\nschemas: [seahop/fleet.proto]\nros:\n  outbound:
  - {rosTopic: /a, rosType: sensor_msgs/NavSatFix, to: 2, type: Position, fields: {lat: lattitude, lon: longitude}}
  - {rosTopic: /b, rosType: sensor_msgs/NavSatFix, to: 2, type: Position, fields: {lat: latitude}}\n${settings.join("")}`,
  );
  const { status, stderr } = await seahop("check", path);
  expect([status, ...stderr.trim().split("\n")]).toEqual([
    2,
    expect.stringMatching(/line 8: ros.outbound\[0\] cannot work: .*did you mean latitude\?/),
    expect.stringMatching(/line 9: ros.outbound\[1\] cannot work: the required field lon gets no value/),
  ]);
});

testWithPython("a Python without ROS gets one line with the cure", async () => {
  const python = join(scratchDir(), "python");
  writeFileSync(python, '#!/bin/sh\nexec python3 -I -S "$@"\n', { mode: 0o700 });
  const agent = await embedAgent({ ros: { python } });
  await eventually(async () => (await bridgeOf(agent)).reason).toMatch(/cannot import .*; list ROS's setup.bash under/);
});

testAlways("a missing Python gets one line with the cure, and the agent runs", async () => {
  const agent = await embedAgent({ ros: { python: join(scratchDir(), "absent") } });
  await eventually(() => agent.lines.filter((line) => line.includes("ROS"))).toEqual([
    expect.stringMatching(/cannot start .*absent \(ENOENT\); install it, or name ROS's Python in ros.python/),
  ]);
  expect(await agent.client.send({ to: 2, text: "x" })).toHaveProperty("id");
});

const cyclone = succeeds("sh", "-c", "command -v idlc && echo '#include <dds/dds.h>' | cc -E -");
testWith("Cyclone DDS", cyclone)("Cyclone DDS and the bridge read each other's CDR", async () => {
  const [cwd, type] = [scratchDir(), await typeOf("sensor_msgs/NavSatFix")];
  execFileSync("idlc", [join(HERE, "fix.idl")], { cwd });
  execFileSync("cc", ["-I.", join(HERE, "cyclone.c"), "fix.c", "-lddsc", "-o", "peer"], { cwd });
  const ours = serialize(type, { ...FIX, latitude: -3.25, header: { frame_id: "bâteau" } }, "cdr").toString("hex");
  const output = execFileSync(join(cwd, "peer"), [ours], { env: LOOPBACK, encoding: "utf8", timeout: 60_000 });
  const [theirs, read] = output.split("\n");
  expect(deserialize(type, Buffer.from(theirs, "hex"), "cdr")).toEqual(FIX);
  expect(read).toBe("bâteau 3 -3.25 -70.7 3 2");
});
