// How many times faster than real time each bundled scenario is simulated, by CPU time.
import { bundledScenarios, loadScenario } from "../../dist/hil/scenario/load.js";
import { simulate } from "../../dist/hil/sim/simulate.js";

const TARGET = { nodes: 5, speed: 1000 };

console.log("| Scenario | Nodes | Simulated | CPU time | Times real time |\n|---|---|---|---|---|");
for (const name of bundledScenarios()) {
  const scenario = await loadScenario(name);
  if (scenario.durationS < 1800) continue;
  const before = process.cpuUsage();
  const { nodes, elapsedS } = await simulate(scenario);
  const { user, system } = process.cpuUsage(before);
  const cpuS = (user + system) / 1e6;
  const speed = Number((elapsedS / cpuS).toPrecision(2));
  const missed = nodes <= TARGET.nodes && elapsedS / cpuS < TARGET.speed;
  const hours = (elapsedS / 3600).toFixed(1);
  console.log(`| ${name} | ${nodes} | ${hours} h | ${cpuS.toFixed(2)} s | ${speed}${missed ? " (missed)" : ""} |`);
  if (missed) process.exitCode = 1;
}
