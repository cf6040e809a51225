import { test } from "vitest";

/** `.ci/run` sets this. Without it, `npm test` runs fewer of the slow cases. */
export const LONG = Boolean(process.env.SEAHOP_LONG);
/** `test` for a slow case whose smaller twin always runs. */
export const longTest = test.runIf(LONG);
