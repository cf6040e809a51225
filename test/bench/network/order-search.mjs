// Searches all orders of one burst in the simulator. It replaces the flow shop's order, so it runs as a worker.
import { parentPort, workerData } from "node:worker_threads";
import { seededRandom } from "../../../dist/hil/random.js";
import { defineScenario, loadScenario } from "../../../dist/hil/scenario/load.js";
import { offeredTraffic } from "../../../dist/hil/scenario/traffic.js";
import { simulate } from "../../../dist/hil/sim/simulate.js";
import { ShopModel } from "../../../dist/src/network/planning/shop-model.js";
import { mean } from "../report.mjs";

/** Keys move by about this much in a trial. One step of 0.7 is a message twice as long. */
const SPREAD = 0.35;
/** How far the keys follow a pair of trials, for each whole mean delivery time between the two. */
const RATE = 0.35;
/** The search sees none of the seeds below this, on which its result is judged. */
const FIRST_SEARCH_SEED = 10_000;

const { name, burstSeed, trials, checks } = workerData;
const scenario = await loadScenario(name);
const offers = offeredTraffic(scenario, burstSeed);
// The messages are now fixed, and a seed changes only the losses, clocks and back-offs.
const burst = await defineScenario({
  ...scenario,
  durationS: offers.at(-1).atMs / 1000,
  traffic: offers.map(({ atMs, from, to, payload, ttlS }) => {
    return { from, to, startS: atMs / 1000, count: 1, bytes: payload.length, ttlS };
  }),
});
const random = seededRandom(burstSeed, "order search");
const gaussian = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());

async function delayS(seed, order, onEvent) {
  return (await simulate(burst, { seed, order, onEvent })).chargedMeanDelayS;
}

/** Every node sends the message with the lowest key first. Packing, ageing and access stay as they are. */
async function delayByKeysS(seed, keys) {
  const keyOf = new Map();
  const { order } = ShopModel.prototype;
  ShopModel.prototype.order = ({ jobs }, _method, out) =>
    out.set([...jobs.keys()].sort((a, b) => keyOf.get(jobs[a].id) - keyOf.get(jobs[b].id)));
  try {
    return await delayS(seed, "spt", (_node, _atMs, { type, id }) => {
      if (type === "queued" && !keyOf.has(id)) keyOf.set(id, keys[keyOf.size]);
    });
  } finally {
    ShopModel.prototype.order = order;
  }
}

/** Shortest first: the logarithm of each message's bytes times its hops. */
async function startingKeys() {
  const sizes = new Map();
  await delayS(FIRST_SEARCH_SEED, "spt", (_node, _atMs, event) => {
    if (event.type === "queued" && !sizes.has(event.id)) sizes.set(event.id, 0);
    if (event.type !== "session") return;
    const { jobs, routes } = event.problem;
    for (const { id, bytes, route } of jobs) if (sizes.get(id) === 0) sizes.set(id, bytes * routes[route].length);
  });
  return [...sizes.values()].map(Math.log);
}

/** Each key moves alone, and also with those of the same source and destination. So any order can come up. */
function drawStep() {
  const shared = new Map(offers.map(({ from, to }) => [`${from} ${to}`, gaussian()]));
  return offers.map(({ from, to }) => SPREAD * (gaussian() + shared.get(`${from} ${to}`)));
}

/** An evolution strategy: it tries a step both ways on one new seed, and moves towards the faster. */
async function search(start) {
  const moved = (keys, step, factor) => keys.map((key, at) => key + factor * step[at]);
  let keys = start;
  let settled = start.map(() => 0);
  const pairs = trials / 2;
  for (let pair = 0; pair < pairs; pair++) {
    const step = drawStep();
    const forwardS = await delayByKeysS(FIRST_SEARCH_SEED + pair, moved(keys, step, 1));
    const backwardS = await delayByKeysS(FIRST_SEARCH_SEED + pair, moved(keys, step, -1));
    keys = moved(keys, step, (RATE * (backwardS - forwardS)) / mean([forwardS, backwardS]));
    // One pair is mostly noise, so the result is the mean over the second half.
    if (pair >= pairs / 2) settled = moved(settled, keys, 2 / pairs);
  }
  return settled;
}

async function check(run) {
  const delaysS = [];
  for (let seed = 1; seed <= checks; seed++) delaysS.push(await run(seed));
  return delaysS;
}

const start = await startingKeys();
const found = await search(start);
parentPort.postMessage({
  fifo: await check((seed) => delayS(seed, "fifo")),
  spt: await check((seed) => delayS(seed, "spt")),
  auto: await check((seed) => delayS(seed, "auto")),
  found: await check((seed) => delayByKeysS(seed, found)),
});
