// What a relay's store costs the disk. Reads /proc, so it needs Linux, and TMPDIR on the disk that is to be measured.
// Flags: --messages N (1000), --dist DIR (another build, such as release 0.1.0, for comparison).
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { mean, printTable, worst } from "./report.mjs";

const { values: flags } = parseArgs({
  options: {
    messages: { type: "string", default: "1000" },
    dist: { type: "string", default: join(import.meta.dirname, "../../dist") },
  },
});
const load = (path) => import(resolve(flags.dist, path));
const [{ createFleet }, { openStore }, { MemoryStore }] = await Promise.all(
  ["hil/sim/fleet.js", "src/agent/store/open-store.js", "src/network/store.js"].map(load),
);
const BACKLOG = 10_000;
const messages = Number(flags.messages);
const writtenBytes = () => Number(/^write_bytes: (\d+)/m.exec(readFileSync("/proc/self/io", "utf8"))[1]);
const dir = mkdtempSync(join(tmpdir(), "seahop-bench-"));
const store = await openStore(dir, { report: console.error });
const timesMs = [];
const timed = {
  entries: () => store.entries(),
  commit(changes) {
    const startMs = performance.now();
    const done = store.commit(changes);
    timesMs.push(performance.now() - startMs);
    return done;
  },
};

function storeMb() {
  const names = readdirSync(join(dir, "store"));
  return names.reduce((sum, name) => sum + statSync(join(dir, "store", name)).size, 0) / 1e6;
}

try {
  const nodes = [1, 2, 3].map((id) => ({ id, at: [1000 * id, 0, 20] }));
  const options = { key: new Uint8Array(32).fill(1), store: (id) => (id === 2 ? timed : new MemoryStore()) };
  const fleet = await createFleet({ modem: "nm3", rangeM: 1200, loss: 0, nodes }, options);
  const before = writtenBytes();
  for (let n = 0; n < messages; n++) {
    fleet.node(1).send({ to: 3, payload: new Uint8Array(24).fill(n) });
    fleet.runFor(30);
  }
  const bytes = writtenBytes() - before;
  const commits = timesMs.splice(0).sort((a, b) => a - b);
  if (fleet.received.length < 0.99 * messages) throw new Error(`only ${fleet.received.length} messages arrived`);
  const rows = [
    ["Commits for each relayed message", (commits.length / messages).toFixed(1)],
    ["Written for each commit", `${(bytes / commits.length / 1000).toFixed(1)} kB`],
    ["Commit, mean", `${mean(commits).toFixed(2)} ms`],
    ["Commit, 99th percentile", `${commits[Math.floor(0.99 * commits.length)].toFixed(2)} ms`],
    ["Files at the end", `${storeMb().toFixed(1)} MB`],
  ];
  const relay = fleet.node(2);
  const ids = Array.from({ length: BACKLOG }, () => relay.send({ to: 9, payload: new Uint8Array(40) }).id);
  rows.push([`Files with ${BACKLOG} queued`, `${storeMb().toFixed(1)} MB`]);
  for (const id of ids) relay.give({ type: "cancel", id });
  rows.push(["Longest commit while they are queued and cancelled", `${worst(timesMs).toFixed(0)} ms`]);
  rows.push(["Rows after that", [...store.entries()].length]);
  rows.push(["Files after that", `${storeMb().toFixed(1)} MB`]);
  fleet.close();
  printTable("The store of a relay", ["Measure", "Result"], rows);
} finally {
  await store.close();
  rmSync(dir, { recursive: true });
}
