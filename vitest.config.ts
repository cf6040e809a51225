import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/browser/**"],
    // Deadlines for a hung test only: no test asserts on speed.
    testTimeout: 120_000,
    hookTimeout: 60_000,
  },
});
