import { execFileSync } from "node:child_process";
import { join } from "node:path";

/** V8's flags for each tier, and the rounds after which the code has reached it. */
export const TIERS = {
  interpreted: { flags: ["--max-opt=0"], warmRounds: 1, rounds: 6 },
  optimised: { flags: ["--no-concurrent-recompilation"], warmRounds: 150, rounds: 30 },
};

/** Runs a probe with a young generation so large that nothing is collected while it measures. */
export function probeHeap({ flags, warmRounds, rounds }, script = join(import.meta.dirname, "heap-probe.mjs")) {
  const room = ["--expose-gc", "--min-semi-space-size=64", "--max-semi-space-size=64"];
  const probe = [script, String(warmRounds), String(rounds)];
  return JSON.parse(execFileSync(process.execPath, [...room, ...flags, ...probe], { timeout: 110_000 }));
}
