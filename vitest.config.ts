import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { builtCode } from "./test/support/built-code.js";

/** These need programs that npm does not install. `.ci/run` and `npm run test:peers` ask for them. */
const WITH_PEERS = ["test/agent/mqtt/mosquitto.test.ts", "test/agent/ros/ros1.test.ts"];

export default defineConfig({
  plugins: [builtCode],
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/browser/**", ...(process.env.SEAHOP_REQUIRE_PEERS ? [] : WITH_PEERS)],
    globalSetup: "test/support/built-code.ts",
    server: { deps: { external: [/\/dist\//] } },
    // A worker keeps its loaded and optimised code from one file to the next.
    isolate: false,
    // As in the commands: see src/cli/engine.ts.
    execArgv: ["--max-inlined-bytecode-size-cumulative=150"],
    // Many tests wait on processes and ports, so it pays to have more workers than cores.
    maxWorkers: availableParallelism() + 1,
    // Deadlines for a hung test only: no test asserts on speed.
    testTimeout: 120_000,
    hookTimeout: 60_000,
  },
});
