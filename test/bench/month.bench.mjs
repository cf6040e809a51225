// Thirty simulated days on the real store and session logs: memory must stay flat and the disk bounded.
// Flag: --every S (20), the seconds between messages.
import { mkdirSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { randomBytes, randomInteger, seededRandom } from "../../dist/hil/random.js";
import { loadScenario } from "../../dist/hil/scenario/load.js";
import { createFleet } from "../../dist/hil/sim/fleet.js";
import { inDirectory, nodeDir } from "../../dist/hil/workspace.js";
import { rowCbor } from "../../dist/src/agent/store/disk-store.js";
import { openStore } from "../../dist/src/agent/store/open-store.js";

const DAYS = 30;
/** A destination remembers a fixed number of messages. At the default rate that table has filled by then. */
const SETTLED_DAY = 10;
const EVERY_S = Number(parseArgs({ options: { every: { type: "string", default: "20" } } }).values.every);
/** Far below the default, so that rotation begins in the first days. */
const LOG_LIMITS = { maxFileBytes: 8 << 20, maxTotalBytes: 32 << 20 };
/**
 * The most that each may grow from then on, while the messages triple. Times take more room once they pass 2^31 ms, on
 * day 25.
 */
const GROWTH = { heapMb: 1.1, rows: 1.01 };
const MB = 1 << 20;

function megabytesIn(dir) {
  return readdirSync(dir).reduce((sum, name) => sum + statSync(join(dir, name)).size, 0) / MB;
}

/** The store's files grow and are rewritten in turn, so they are held to the bound that docs/store.md gives. */
function storeBoundMb(store) {
  const bytes = [...store.entries()].reduce((sum, [key, row]) => sum + 21 + key.length + rowCbor.encode(row).length, 0);
  return (4 * bytes) / MB + 2.5;
}

async function measure(dir, stores) {
  const ids = [...stores.keys()];
  const rows = Math.max(...[...stores.values()].map((store) => [...store.entries()].length));
  // Buffers are given back a moment after the collection that finds them dead.
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
  const largest = (part) => Math.max(...ids.map((id) => megabytesIn(join(nodeDir(dir, id), part))));
  return {
    rows,
    heapMb: (heapUsed + arrayBuffers) / MB,
    rssMb: rss / MB,
    storeMb: largest("store"),
    logsMb: largest("logs"),
  };
}

await inDirectory(undefined, async (dir) => {
  const scenario = await loadScenario("two-hops");
  const ids = scenario.nodes.map(({ id }) => id);
  const stores = new Map();
  for (const id of ids) {
    mkdirSync(nodeDir(dir, id));
    stores.set(id, await openStore(nodeDir(dir, id), { report: console.error }));
  }
  // Only messages under way are remembered here, so that the benchmark's own memory is flat.
  const underway = new Set();
  const counts = { offered: 0, delivered: 0, unexpected: 0 };
  const onMessage = (node, _atMs, { payload }) => {
    counts[underway.delete(`${node} ${Buffer.from(payload).toString("hex")}`) ? "delivered" : "unexpected"]++;
  };
  const fleet = await createFleet(scenario, {
    logs: dir,
    logLimits: LOG_LIMITS,
    store: (id) => stores.get(id),
    onMessage,
  });
  const random = seededRandom(1, "month");
  const days = [];
  let overgrown = 0;
  console.log(
    "| Day | Delivered | Most stored rows | Heap, all three nodes | Resident | Largest store | Largest logs |\n|---|---|---|---|---|---|---|",
  );
  for (let day = 1; day <= DAYS; day++) {
    for (let step = 0; step < 86_400 / EVERY_S; step++) {
      const [from, to] = random() < 0.5 ? [1, 3] : [3, 1];
      const payload = randomBytes(random, step % 50 === 0 ? 300 : randomInteger(random, 8, 32));
      underway.add(`${to} ${Buffer.from(payload).toString("hex")}`);
      fleet.node(from).send({ to, payload, idempotencyKey: `report-${counts.offered++}` });
      fleet.runFor(EVERY_S);
    }
    // No agent restarts, since that would hide a leak.
    fleet.node(ids[day % ids.length]).modem.inject({ kind: day % 2 === 0 ? "reboot" : "unplug", durationMs: 600_000 });
    for (const [id, store] of stores) {
      if (megabytesIn(join(nodeDir(dir, id), "store")) > storeBoundMb(store)) overgrown++;
    }
    days.push(await measure(dir, stores));
    const { rows, ...sizes } = days.at(-1);
    const cells = [rows, ...Object.values(sizes).map((megabytes) => `${megabytes.toFixed(1)} MB`)];
    if (day === 1 || day % 5 === 0) console.log(`| ${day} | ${counts.delivered} | ${cells.join(" | ")} |`);
  }
  fleet.runUntil(() => underway.size === 0, 7200);
  fleet.close();
  for (const store of stores.values()) await store.close();

  const misses = Object.entries(GROWTH)
    .filter(([key, most]) => days[DAYS - 1][key] > most * days[SETTLED_DAY - 1][key])
    .map(([key, most]) => `${key} grew more than ${most} times after day ${SETTLED_DAY}`);
  if (overgrown > 0) misses.push("a store passed its bound");
  if (days.some(({ logsMb }) => logsMb * MB > LOG_LIMITS.maxTotalBytes)) misses.push("the logs passed their cap");
  if (counts.unexpected > 0 || counts.delivered < 0.99 * counts.offered) misses.push("messages went wrong");
  console.log(`\n${counts.delivered} of ${counts.offered} delivered, ${counts.unexpected} duplicated or corrupted.`);
  for (const miss of misses) console.log(`Missed: ${miss}.`);
  if (misses.length > 0) process.exitCode = 1;
});
