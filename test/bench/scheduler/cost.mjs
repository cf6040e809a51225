import { probeHeap, TIERS } from "../../scheduler/heap.mjs";
import { argumentsFor, generator, routeTree, solve } from "../../scheduler/shops.mjs";
import { cpuMs, excess, mean, printTable } from "../report.mjs";

const EFFORTS = [0, 1, 4, 16, 100];
const REFERENCE_EFFORT = 1000;
const SIZES = ["6×4", "12×6", "24×8", "48×32"];
const CASES = 50;

export function benchRoutes(scheduler) {
  const draw = generator(20210985);
  const rows = SIZES.map((size) => {
    const problems = Array.from({ length: CASES }, () => routeTree(draw, ...size.split("×").map(Number)));
    const totals = (options) => problems.map((problem) => solve(scheduler, problem, options).totalFlowTime);
    const best = totals({ effort: REFERENCE_EFFORT });
    const loss = (options) => mean(totals(options).map((total, at) => excess(total, best[at]))).toFixed(2);
    const cells = EFFORTS.map((effort) => {
      const calls = problems.map((problem) => argumentsFor(problem, { effort }));
      const ms = Math.min(...[0, 1, 2].map(() => cpuMs(() => calls.map((call) => scheduler.order(...call)))));
      return `${loss({ effort })} (${(ms / CASES).toFixed(2)})`;
    });
    return [size, loss({ method: "fifo" }), loss({ method: "classes" }), ...cells];
  });
  const header = ["Size", "`fifo`", "`classes`", ...EFFORTS.map((effort) => `Effort ${effort}`)];
  printTable(`Route trees: mean excess over effort ${REFERENCE_EFFORT}, % (ms a call)`, header, rows);
  return [];
}

export function benchHeap() {
  const probes = Object.entries(TIERS).map(([tier, settings]) => ({ tier, ...probeHeap(settings) }));
  const perCall = (bytes, calls) => (bytes / calls).toFixed(1);
  printTable(
    "Heap growth, bytes",
    ["Code", "Once, while it is compiled", "Each call", "Each call of the control"],
    probes.map((probe) => [
      probe.tier,
      probe.warmingUp,
      perCall(probe.ordering, probe.calls),
      perCall(probe.control, probe.calls),
    ]),
  );
  return [];
}
