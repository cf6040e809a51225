import { writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { loadDriver, MODEM_NAMES } from "../../../firmware-bridge/registry.js";
import { configJsonSchema } from "../../../src/agent/config/json-schema.js";
import { loadDraft, nodeConfigOf } from "../../../src/agent/config/settings.js";
import { configTemplate } from "../../../src/agent/config/template.js";
import { readCredentials } from "../../../src/agent/credentials.js";
import { NODE_DEFAULTS } from "../../../src/network/config.js";
import { scratchDir } from "../../support/cli.js";

const loadSettings = async (file, flags) => (await loadDraft(file, flags)).settings();

const BASE = "id: 3\nmodem: nm3\nport: /dev/ttyUSB0\ndataDir: data\n";
const BROKER = "mqtt:\n  url: mqtt://127.0.0.1\n";

function file(text) {
  const path = join(scratchDir(), "seahop.yaml");
  writeFileSync(path, text);
  return path;
}

test("four keys give the node its defaults, and an empty section is no section", async () => {
  const settings = await loadSettings(file(`${BASE}tcp:\nlogs:\n`), {});
  expect(nodeConfigOf(settings)).toMatchObject({ ...NODE_DEFAULTS, id: 3, modem: "nm3", baud: 9600 });
  expect(settings.config.tcp).toBeUndefined();
});

test("flags win; their paths start at the working directory, and the file's at the file", async () => {
  const path = file(`${BASE}keyFile: k\norder: fifo`);
  const { config } = await loadSettings(path, { id: 9, dataDir: "here", order: undefined });
  expect(config).toMatchObject({ id: 9, order: "fifo", dataDir: resolve("here"), keyFile: join(dirname(path), "k") });
});

test.each([
  ["dutycycle: 0.5", "line 5: dutycycle is not a known key; did you mean dutyCycle?"],
  ["ttl: 60", "line 5: ttl is not a known key; did you mean ttlS?"],
  ["dutyCycle: 50", "line 5: dutyCycle is 50; it must be at most 1"],
  ["listenOnly: yes", 'line 5: listenOnly is "yes"; it must be true or false'],
  ["modemSettings:\n  colour: red", "line 6: modemSettings.colour is not a known key"],
  ["access: tdma", "line 5: access is tdma, which needs tdma.slots"],
  ["access: tdma\ntdma:\n  slots: [1, 2]", "line 7: tdma.slots gives node 3 no slot"],
  ["access: tdma\ntdma:\n  slots: [3]\n  slotS: 1", "line 8: tdma.slotS is 1, too short for a frame and the guard"],
  ["staticRoutes:\n- {to: 5, via: 2}\n- {to: 5, via: 4}", "line 7: staticRoutes[1] is a second route to 5"],
  [
    "tcp:\n  port: 80\n  host: 0.0.0.0",
    "line 7: tcp.host is 0.0.0.0, which other computers can reach; add tcp.tokenFile",
  ],
  [`${BROKER}  outbound:\n  - {mqttTopic: "#", to: 1}`, "line 8: mqtt.outbound[0] overlaps seahop/3/error"],
  [`${BROKER}  inbound:\n  - {mqttTopic: "seahop/3/{topic}"}`, "line 8: mqtt.inbound[0].mqttTopic overlaps"],
  [`${BROKER}  inbound:\n  - {mqttTopic: "a/{topic}/b"}`, "{topic} the whole last level"],
])("the mistake in %j is named", async (text, message) => {
  await expect(loadSettings(file(BASE + text), {})).rejects.toThrow(message);
});

test("a missing or unknown essential says how to give it", async () => {
  await expect(loadSettings(undefined, { id: 1, modem: "nm3", dataDir: "d" })).rejects.toThrow("give --port PATH");
  await expect(loadSettings(file(BASE), { modem: "nm2" })).rejects.toThrow(/^modem is "nm2".*did you mean nm3/);
  await expect(loadSettings(file(BASE), { port: "tcp://host" })).rejects.toThrow("tcp://host:port");
});

test("no error quotes a secret, wherever it was put by mistake", async () => {
  const secret = "5ec2e7".repeat(11).slice(0, 64);
  const texts = [
    `${BASE}keyFile: ${secret}`,
    `${BASE}key: ${secret}`,
    `${BASE}keyFile: ${file(secret.slice(1))}`,
    `${BASE}mqtt:\n  url: mqtt://user:${secret}@127.0.0.1`,
    secret,
  ];
  for (const text of texts) {
    const error = await loadSettings(file(text), {})
      .then(({ config }) => readCredentials(config))
      .catch((thrown) => thrown);
    expect(error.name).toBe("InputError");
    expect(error.message).not.toContain("ec2e75");
  }
});

test.each(MODEM_NAMES)("the template for %s is valid as written and with every line switched on", async (modem) => {
  const text = configTemplate({ id: 2, modem, port: "/dev/x", dataDir: "/d" }, await loadDriver(modem), "s.json");
  const plain = await loadSettings(file(text), {});
  const full = await loadSettings(file(text.replace(/^( *)#(?=\w)/gm, "$1")), {});
  // The MOOS section brings the type of its node reports.
  const topics = full.types.topics.map((name) => ({ name }));
  expect(nodeConfigOf(full)).toEqual({ ...nodeConfigOf(plain), topics });
  expect(full.config).toMatchObject({ tcp: { port: 8470 }, mqtt: { prefix: "seahop/2" } });
});

test("the JSON Schema explains every key and closes every section", async () => {
  const schema = await configJsonSchema();
  const walk = (node) => {
    if (node.properties) expect(node.additionalProperties).toBe(false);
    for (const [key, field] of Object.entries(node.properties ?? {})) {
      expect(field.description, key).toBeTruthy();
      walk(field.items ?? field);
    }
  };
  walk(schema);
  expect(schema.allOf.map((rule) => rule.if.properties.modem.const)).toEqual(MODEM_NAMES);
});
