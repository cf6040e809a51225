// Runs a fleet of an earlier release, kills it with work half done, and keeps what it wrote.
// Usage: node test/upgrade/record.mjs BUILT_RELEASE NEW_FIXTURE_DIR. Never write a fixture again once it is kept.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { rolldown } from "rolldown";

const [release, out] = process.argv.slice(2).map((path) => resolve(path));
const built = (path) => join(release, "dist", path);
const { Client } = await import(built("src/index.js"));
const { openModemPorts } = await import(built("hil/ports/modem-ports.js"));
const { withoutPtys } = await import(built("hil/ports/pty.js"));

const IDS = [1, 2, 3];
const SPEED = 10;
const dir = mkdtempSync(join(tmpdir(), "fleet-"));
const modems = await openModemPorts({ dir, modem: "nm3", nodes: 3, spacingM: 1000, rangeM: 1200, speed: SPEED });
const clientOf = (id) => new Client({ dataDir: join(dir, `node-${id}`) });
const origin = String(Date.now());
const children = [];
const messages = [];

const configOf = (id) => `id: ${id}
modem: nm3
port: modem-${id}
dataDir: node-${id}
keyFile: fleet.key
order: auto
access: adaptive
rangeM: 1200
dutyCycle: 1
listenOnly: false
ttlS: 86400
queue: { maxMessages: 500 }
inbox: { maxMessages: 100, maxBytes: 1048576 }
logs: { level: info, sessions: true, maxFileBytes: 16777216, maxTotalBytes: 268435456 }
`;

async function start(id) {
  const config = join(dir, `node-${id}.yaml`);
  writeFileSync(config, configOf(id));
  const args = [built("bin/seahop.js"), "run", "--config", config, "--speed", `${SPEED}`, "--time-origin-ms", origin];
  const child = spawn(process.execPath, args, { stdio: withoutPtys(["ignore", "ignore", "inherit", "ipc"]) });
  children.push(child);
  await once(child, "message", { signal: AbortSignal.timeout(60_000) });
}

async function until(done) {
  const deadline = AbortSignal.timeout(60_000);
  while (!(await done())) await sleep(20, null, { signal: deadline });
}

async function send(left, from, request) {
  const { id } = await clientOf(from).send(request);
  const message = { left, id, from, request, readBy: [] };
  messages.push(message);
  return message;
}

const inInbox = (node, { id }) => until(async () => (await clientOf(node).inbox()).some((each) => each.id === id));
const inState = ({ from, id }, state) => until(async () => (await clientOf(from).message(id)).state === state);
const queueAt = async (node) => (await clientOf(node).status()).queue;

async function read(node, message) {
  await inInbox(node, message);
  const { serial } = (await clientOf(node).inbox()).find(({ id }) => id === message.id);
  await clientOf(node).acknowledge([serial]);
  message.readBy.push(node);
}

async function dive() {
  await read(3, await send("read", 1, { to: 3, text: "dive", idempotencyKey: "read" }));
  await inInbox(3, await send("unread", 1, { to: 3, text: "turn left", topic: "command", priority: "high" }));
  await inInbox(1, await send("unread", 3, { to: 1, value: { depthM: 41.5, leg: [2, 3] }, topic: "nav" }));
  const kept = await send("kept for newcomers", 1, { to: "all", text: "survey starts" });
  await read(2, kept);
  await inInbox(3, kept);
  await until(async () => (await Promise.all(IDS.map(queueAt))).every(({ length }) => length === 0));

  const hex = Buffer.from(Array.from({ length: 700 }, (_, at) => (at * at) % 251)).toString("hex");
  const picture = await send("half reassembled", 1, { to: 3, hex, topic: "image", receipt: true });
  const fragmentsAtThree = new Set();
  for await (const event of await clientOf(3).events({ types: ["received"], signal: AbortSignal.timeout(60_000) })) {
    for (const { id, offset } of event.messages) if (id === picture.id) fragmentsAtThree.add(offset);
    if (fragmentsAtThree.size >= 4) break;
  }
  modems.channel.setLoss(2, 3, 1);
  modems.channel.setLoss(3, 2, 1);
  const relayed = { to: 3, text: "hold depth", priority: "high", receipt: true, idempotencyKey: "relayed" };
  await inState(await send("relayed", 1, relayed), "forwarded");

  modems.channel.setLoss(2, 1, 1);
  await read(2, await send("read, and its ack lost", 1, { to: 2, text: "lights on", priority: "urgent" }));
  modems.channel.setLoss(1, 2, 1);
  await send("queued", 1, { to: 3, text: "come home", receipt: true, idempotencyKey: "queued" });
  await send("queued", 3, { to: 1, text: "battery 71", topic: "battery", newestOnly: true });
  await send("queued", 2, { to: "all", text: "abort", priority: "urgent" });
  // The session logs are written every few seconds.
  await sleep(6000);
}

function keep(name, bytes = readFileSync(join(dir, name))) {
  mkdirSync(dirname(join(out, name)), { recursive: true });
  writeFileSync(join(out, `${name}.gz`), gzipSync(bytes, { level: 9 }));
}

try {
  execFileSync(process.execPath, [built("bin/seahop.js"), "keygen", join(dir, "fleet.key")]);
  await Promise.all(IDS.map(start));
  await dive();
  console.log("queues when killed:", await Promise.all(IDS.map(queueAt)));
} finally {
  await Promise.all(children.map((child) => child.kill("SIGKILL") && once(child, "exit")));
  await modems.close();
}

keep("fleet.key");
for (const node of IDS.map((id) => `node-${id}`)) {
  keep(`${node}.yaml`);
  keep(`${node}/store/data.mdb`);
  for (const name of readdirSync(join(dir, node, "logs"))) keep(`${node}/logs/${name}`);
}
const bundle = await rolldown({ input: built("src/agent/client.js"), platform: "node", cwd: release });
keep("client.mjs", (await bundle.generate()).output[0].code);
writeFileSync(join(out, "messages.json"), `${JSON.stringify(messages, null, 2)}\n`);
rmSync(dir, { recursive: true });
