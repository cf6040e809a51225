import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/browser/**"],
    // Many tests wait on processes and ports, so two at a time pay even on two cores.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    // Deadlines for a hung test only: no test asserts on speed.
    testTimeout: 120_000,
    hookTimeout: 60_000,
  },
});
