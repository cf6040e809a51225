import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { expect } from "vitest";
import { embedAgent, eventually, spawnAgent } from "../../support/agent.js";
import { scratchDir } from "../../support/cli.js";
import { ptyModems } from "../../support/modems.js";
import {
  bridgeConnects,
  bridgeOf,
  configsIn,
  freePort,
  startProgram,
  succeeds,
  testWith,
} from "../../support/peers.js";

const python = ["python3", "/usr/bin/python3"].find((each) =>
  succeeds(each, "-c", "import rospy, rosmaster, rostopic, sensor_msgs"),
);
const test = testWith("ROS 1", python !== undefined);

function listens(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(true, socket.destroy())).on("error", () => resolve(false));
  });
}

/** One vehicle's ROS. With this ROS_IP, all its parts listen on loopback only. */
async function system() {
  const port = await freePort();
  const env = { ROS_MASTER_URI: `http://127.0.0.1:${port}`, ROS_IP: "127.0.0.1", ROS_HOSTNAME: "127.0.0.1" };
  const run = (program, ...args) =>
    startProgram(program, args, { ...env, ROS_HOME: scratchDir(), PYTHONUNBUFFERED: "1" });
  const startMaster = async () => {
    const master = run("rosmaster", "--core", "-p", String(port));
    await eventually(() => listens(port)).toBe(true);
    return master;
  };
  return {
    section: { version: 1, python, setup: [], env },
    startMaster,
    rostopic: (...args) => run("rostopic", ...args),
  };
}

test("with the manual's configs, a fix goes from rostopic pub over two hops to rostopic echo in 12 bytes", async () => {
  const [onShip, onVehicle] = [await system(), await system()];
  await Promise.all([onShip.startMaster(), onVehicle.startMaster()]);
  const [vehicle, ship] = configsIn("ros.md");
  const modems = await ptyModems({ modem: "nm3", nodes: 3, spacingM: 1000, rangeM: 1200, speed: 10 });
  const timing = ["--speed", "10", "--time-origin-ms", String(Date.now())];
  const start = (id, config, ros) => {
    const file = join(scratchDir(), "seahop.json");
    writeFileSync(file, JSON.stringify({ ...config, rangeM: 1200, ros: ros && { ...config.ros, ...ros.section } }));
    return spawnAgent({ id, port: modems.port(id), args: [...timing, "--config", file] });
  };
  const [near, , far] = await Promise.all([start(1, ship, onShip), start(2, ship), start(3, vehicle, onVehicle)]);
  await Promise.all([bridgeConnects(near), bridgeConnects(far)]);
  const fixes = onShip.rostopic("echo", "-n1", "/from/auv3/fix");
  onVehicle.rostopic(
    "pub",
    "-r",
    "2",
    "/fix",
    "sensor_msgs/NavSatFix",
    "{latitude: 41.5, longitude: -70.7, altitude: -12.5}",
  );
  await eventually(() => fixes.output).toContain("latitude: 41.5\nlongitude: -70.7\naltitude: -12.5\n");
  expect((await far.client.status()).routes.find(({ to }) => to === 1).path).toEqual([3, 2, 1]);
  expect((await far.client.recentMessages())[0].bytes).toBeLessThanOrEqual(12);

  const aborts = onVehicle.rostopic("echo", "-n1", "/abort");
  onShip.rostopic("pub", "/abort_all", "std_msgs/Bool", "true");
  await eventually(() => aborts.output).toContain("data: True");
});

test("the bridge waits for a master, skips a latched message from before, and follows a new master", async () => {
  const { section, startMaster, rostopic } = await system();
  const outbound = ["old", "new", "odd"].map((topic) => ({
    rosTopic: `/${topic}`,
    rosType: "std_msgs/String",
    topic,
    to: 2,
  }));
  const first = await startMaster();
  const old = rostopic("pub", "/old", "std_msgs/String", "abort");
  await rostopic("echo", "-n1", "/old").exited;
  const agent = await embedAgent({ ros: { ...section, outbound } });
  await bridgeConnects(agent);
  rostopic("pub", "/odd", "std_msgs/Int32", "0");
  await eventually(() => agent.lines.join()).toContain("/odd is published as std_msgs/Int32");
  await Promise.all([old.stop(), first.stop()]);
  await eventually(async () => (await bridgeOf(agent)).reason).toMatch(
    /the master at .* does not answer .*start roscore/,
  );
  await startMaster();
  await bridgeConnects(agent);
  rostopic("pub", "/new", "std_msgs/String", "hello");
  await eventually(() => agent.client.recentMessages()).toMatchObject([{ topic: "new", bytes: 5 }]);
});
