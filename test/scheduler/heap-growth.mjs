import { getHeapSpaceStatistics } from "node:v8";

const kept = [null];

/** Objects are born in the young generation. Compiled code, which V8 makes when it likes, is not. */
function youngBytes() {
  const young = getHeapSpaceStatistics().filter((space) => space.space_name.startsWith("new_"));
  return young.reduce((sum, space) => sum + space.space_used_size, 0);
}

/**
 * Prints, as JSON, the bytes that `order` adds to the heap. A round gives it each of `calls`. The process's arguments are
 * the rounds to warm up with, and the rounds to measure.
 */
export function printGrowth(calls, order) {
  const [warmRounds, rounds] = process.argv.slice(2).map(Number);

  /** The control: one small object more for each call. */
  function orderAndAllocate(call) {
    order(call);
    kept[0] = { call };
  }

  function repeat(action, count) {
    for (let at = 0; at < count * calls.length; at++) action(calls[at % calls.length]);
  }

  function grown(action, count) {
    globalThis.gc();
    const before = youngBytes();
    repeat(action, count);
    return youngBytes() - before;
  }

  /** The optimising compiler uses the heap too, now and then, whereas an allocation in the code would show every time. */
  function least(action, count) {
    return Math.min(...[0, 0, 0].map(() => grown(action, count)));
  }

  const warmingUp = grown(order, warmRounds) - least(order, 0);
  // Taking the measurement allocates too, so each figure is a difference.
  const [ordering, control] = [order, orderAndAllocate].map((action) => least(action, rounds + 1) - least(action, 1));
  console.log(JSON.stringify({ calls: rounds * calls.length, warmingUp, ordering, control }));
}
