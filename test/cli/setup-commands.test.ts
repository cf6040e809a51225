import { spawnSync } from "node:child_process";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BIN, scratchDir, seahop } from "../support/cli.js";

test.each(["a.yaml", "a.json"])("init writes %s, check accepts it, and init does not overwrite it", async (name) => {
  const path = join(scratchDir(), name);
  expect((await seahop("init", path, "--id", "7")).status).toBe(0);
  expect(JSON.parse((await seahop("check", path, "--json")).stdout).config).toMatchObject({ id: 7, ttlS: 3600 });
  expect(await seahop("init", path)).toMatchObject({ status: 2, stderr: expect.stringContaining("exists already") });
});

test("check names a mistake in one line, with exit status 2", async () => {
  const path = join(scratchDir(), "a.yaml");
  writeFileSync(path, "id: 1\nmodme: nm3\nport: p\ndataDir: d\n");
  const stderr = `seahop: ${path} line 2: modme is not a known key; did you mean modem?\n`;
  expect(await seahop("check", path)).toEqual({ status: 2, stdout: "", stderr });
});

test("check names every mistake at once, each one once, and run names the first", async () => {
  const path = join(scratchDir(), "a.yaml");
  const lines = [
    ["id: 1\nport: p\ndataDir: d\nschemas: [seahop/fleet.proto]\nkeyFile: absent.key"],
    ["modem: nm2", "line 6: modem .*did you mean nm3"],
    ["dutycycle: 0.5", "line 7: dutycycle is not a known key"],
    ["rangeM: far", "line 8: rangeM .* must be a number"],
    ["topics: [a, 5, a]", "line 9: topics\\[1\\] is 5", "line 9: topics\\[2\\] is a second entry for a"],
    ["access: tdma\ntdma: {slots: [1, 99]}", "line 11: tdma.slots\\[1\\] is 99"],
    ["mqtt:\n  url: mqtt://127.0.0.1\n  outbound:"],
    ["  - {mqttTpic: a, to: 2}", "line 15: .*did you mean mqttTopic"],
    ["  - {mqttTopic: b, to: 1}", "line 16: mqtt.outbound\\[1\\].to names this node"],
    ["  - {mqttTopic: c, to: 2, type: Postion}", "line 17: mqtt.outbound\\[2\\] cannot work: .*Position"],
    ["moos: {}", "line 18: moos needs each vehicle's MOOS name", "absent.key"],
  ];
  writeFileSync(path, lines.map(([text]) => `${text}\n`).join(""));
  const { status, stderr } = await seahop("check", path);
  const expected = lines.flatMap(([, ...patterns]) => patterns.map((pattern) => expect.stringMatching(pattern)));
  expect([status, ...stderr.trimEnd().split("\n")]).toEqual([2, ...expected]);
  expect((await seahop("run", "--config", path)).stderr).toMatch(/^[^\n]*line 6: [^\n]*lists the other mistakes\)\n$/);
});

test("the unit gives each bridge the network, and ROS its workspace and shared memory", async () => {
  const unitFor = async (section) => {
    const path = join(scratchDir(), "a.yaml");
    writeFileSync(path, `names: {1: a}\n${section}`);
    return seahop("service", "--config", path, ...flags("/dev/ttyUSB0", "/var/lib/seahop"));
  };
  expect((await unitFor("moos: {port: 9000}")).stdout).toMatch(/AF_INET.*RemoveIPC=yes/s);
  const { stdout, stderr } = await unitFor("ros: {setup: [/home/pilot/ws/install/setup.bash]}");
  expect(stdout).toMatch(/ProtectHome=read-only.*AF_INET/s);
  expect([stdout.includes("RemoveIPC"), stderr]).toEqual([false, expect.stringContaining("give --user")]);
});

test("keygen writes a private key that it neither prints nor overwrites", async () => {
  const path = join(scratchDir(), "fleet.key");
  const { stdout } = await seahop("keygen", path);
  const key = readFileSync(path, "utf8");
  expect(key).toMatch(/^[0-9a-f]{64}\n$/);
  expect(stdout).not.toContain(key.trim());
  expect(statSync(path).mode & 0o077).toBe(0);
  expect((await seahop("keygen", path)).status).toBe(2);
  expect(readFileSync(path, "utf8")).toBe(key);
});

const flags = (port, data) => ["--id", "1", "--modem", "nm3", "--port", port, "--data", data];

test("the unit opens only what the config needs, and quotes its paths", async () => {
  const serial = (await seahop("service", ...flags("/dev/ttyUSB0", "/var/lib/seahop"))).stdout.split("\n");
  expect(serial).toEqual(expect.arrayContaining(["StateDirectory=seahop", "RestrictAddressFamilies=AF_UNIX"]));
  const odd = (await seahop("service", ...flags("tcp://127.0.0.1:9200", "/home/a b/100%$x"))).stdout;
  expect(odd).toContain('--data "/home/a b/100%%$$x"\n');
  expect(odd).toContain('ReadWritePaths="/home/a b/100%%$x"\n');
  expect(odd).toMatch(/ProtectHome=read-only.*PrivateDevices=yes.*AF_INET/s);
});

test.each([
  [246, true],
  [245, false],
])("under systemd %d, that the unit has a watchdog is %s", (version, watched) => {
  const dir = scratchDir();
  writeFileSync(join(dir, "systemd-notify"), `#!/bin/sh\necho "systemd ${version}"\n`, { mode: 0o755 });
  const args = [BIN, "service", ...flags("/dev/ttyUSB0", "/var/lib/seahop")];
  const { stdout, stderr } = spawnSync(process.execPath, args, { encoding: "utf8", env: { PATH: dir } });
  expect([stdout.includes("WatchdogSec=120\nNotifyAccess=all"), stderr.includes("no watchdog")]).toEqual([
    watched,
    !watched,
  ]);
});

const hasSystemd = spawnSync("systemd-analyze", ["--version"]).status === 0;

test.skipIf(!hasSystemd).each([[[]], [flags("tcp://127.0.0.1:9200", "/srv/a b%")]])(
  "systemd-analyze has nothing to say about the unit for %j",
  async (args) => {
    const path = join(scratchDir(), "seahop.service");
    writeFileSync(path, (await seahop("service", ...args)).stdout);
    const { status, stderr } = spawnSync("systemd-analyze", ["verify", path], { encoding: "utf8" });
    expect(stderr).not.toContain("seahop");
    expect(status).toBe(0);
  },
);
