import fc from "fast-check";
import { generator } from "./shops.mjs";

/** Checks a property on `runs` problems that it draws itself. A failure reports the seed of the draw. */
export function forRandom(runs, check) {
  const seeds = fc.noShrink(fc.noBias(fc.integer({ min: 1, max: 2147483646 })));
  fc.assert(
    fc.property(seeds, (seed) => {
      check(generator(seed));
    }),
    { seed: 1, numRuns: runs },
  );
}
