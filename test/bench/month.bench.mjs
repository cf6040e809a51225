// Thirty simulated days on the real store and session logs. Every table must keep to its stated bound, memory must
// stay flat once the largest table is full, and the disk must stay bounded.
import { mkdirSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { randomBytes, randomInteger, seededRandom } from "../../dist/hil/random.js";
import { loadScenario } from "../../dist/hil/scenario/load.js";
import { createFleet } from "../../dist/hil/sim/fleet.js";
import { inDirectory, nodeDir } from "../../dist/hil/workspace.js";
import { rowCbor } from "../../dist/src/agent/store/disk-store.js";
import { openStore } from "../../dist/src/agent/store/open-store.js";
import { judge, worst } from "./report.mjs";

const DAYS = 30;
const EVERY_S = 60;
/** Far below the default, so that rotation begins in the first days. */
const LOG_LIMITS = { maxFileBytes: 8 << 20, maxTotalBytes: 32 << 20 };
/** The tables that grow with traffic: delivered messages, own messages' states, and pieces that were passed on. */
const MOST_ROWS = { delivered: 16_384, closed: 8192, passed: 8192 };
/** All other rows together. They follow the size of the fleet and of the queue, and not the traffic. */
const MOST_OTHER_ROWS = 100;
const MOST_HEAP_GROWTH_MB = 1;
const MB = 1 << 20;

function megabytesIn(dir) {
  return readdirSync(dir).reduce((sum, name) => sum + statSync(join(dir, name)).size, 0) / MB;
}

/** The store's files grow and are rewritten in turn, so they are held to the bound that docs/store.md gives. */
function storeBoundMb(store) {
  const bytes = [...store.entries()].reduce((sum, [key, row]) => sum + 21 + key.length + rowCbor.encode(row).length, 0);
  return (4 * bytes) / MB + 2.5;
}

/** The rows of each table in `MOST_ROWS`, and of the rest as `other`, at the node that has most. */
function mostRows(stores) {
  const tables = [...stores.values()].map((store) =>
    [...store.entries()].map(([key]) => key.split("/")[0]).map((table) => (table in MOST_ROWS ? table : "other")),
  );
  const most = (table) => Math.max(...tables.map((rows) => rows.filter((each) => each === table).length));
  return Object.fromEntries([...Object.keys(MOST_ROWS), "other"].map((table) => [table, most(table)]));
}

async function measure(dir, stores) {
  const ids = [...stores.keys()];
  const rows = mostRows(stores);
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
    "| Day | Delivered | Rows: delivered, own, passed on, other | Heap, all three nodes | Resident | Largest store | Largest logs |\n|---|---|---|---|---|---|---|",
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
    const cells = [
      Object.values(rows).join(", "),
      ...Object.values(sizes).map((megabytes) => `${megabytes.toFixed(1)} MB`),
    ];
    if (day === 1 || day % 5 === 0) console.log(`| ${day} | ${counts.delivered} | ${cells.join(" | ")} |`);
  }
  fleet.runUntil(() => underway.size === 0, 7200);
  fleet.close();
  for (const store of stores.values()) await store.close();

  console.log();
  for (const [table, bound] of Object.entries({ ...MOST_ROWS, other: MOST_OTHER_ROWS })) {
    const most = worst(days.map(({ rows }) => rows[table]));
    judge(most <= bound, `at most ${bound} ${table} rows: ${most}`);
  }
  const fullDay = days.findIndex(({ rows }) => rows.delivered === MOST_ROWS.delivered) + 1;
  const growthMb = days[DAYS - 1].heapMb - days[fullDay - 1]?.heapMb;
  judge(
    fullDay < DAYS && growthMb <= MOST_HEAP_GROWTH_MB,
    `the heap grows by at most ${MOST_HEAP_GROWTH_MB} MB once the tables are full, on day ${fullDay}: ${growthMb.toFixed(2)} MB`,
  );
  judge(overgrown === 0, "every store keeps to its bound");
  judge(worst(days.map(({ logsMb }) => logsMb)) * MB <= LOG_LIMITS.maxTotalBytes, "the logs keep to their cap");
  judge(
    counts.unexpected === 0 && counts.delivered >= 0.99 * counts.offered,
    `99 % arrive, none twice or altered: ${counts.delivered} of ${counts.offered}, and ${counts.unexpected}`,
  );
});
