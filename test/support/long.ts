import { test } from "vitest";

/** `test` for a slow case whose smaller twin always runs. `.ci/run` sets the variable, and without it the case is skipped. */
export const longTest = test.runIf(Boolean(process.env.SEAHOP_LONG));
