import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { ApiError } from "../../../src/agent/api/api-error.js";
import { BridgeSet } from "../../../src/agent/bridges/bridge-set.js";
import { Outflow } from "../../../src/agent/bridges/outflow.js";
import { nodeConfigOf, settingsOf } from "../../../src/agent/config/settings.js";
import { MessageTypes } from "../../../src/agent/message-types.js";
import { eventually } from "../../support/agent.js";
import { configsIn } from "../../support/peers.js";

afterEach(() => void vi.useRealTimers());

/** An outflow on virtual time, into a queue that refuses the topics in `full`. */
function outflow() {
  vi.useFakeTimers();
  const state = { sent: [], warnings: [], full: [] };
  const send = ({ topic, payload }) => {
    if (state.full.includes(topic)) throw new ApiError("queue-full", "the queue is full");
    state.sent.push(payload);
  };
  const flow = new Outflow(send, (text) => state.warnings.push(text), 60);
  const source = (name, intervalS = 0) => {
    const own = { name, intervalS };
    return (payload) => flow.offer({ source: own, bytes: 1, make: () => ({ topic: name, payload }) });
  };
  return { state, source };
}

test("an interval sends the first value at once, and the last of a burst at its end", () => {
  const { state, source } = outflow();
  const fix = source("fix", 30);
  for (const value of [1, 2, 3]) {
    fix(value);
    vi.advanceTimersByTime(1000);
  }
  expect(state.sent).toEqual([1]);
  vi.advanceTimersByTime(100_000);
  expect(state.sent).toEqual([1, 3]);
});

test("a flood into a full queue drops its own oldest values, and never a command", () => {
  const { state, source } = outflow();
  const [imu, abort] = [source("imu"), source("abort")];
  state.full = ["imu", "abort"];
  abort("now");
  for (let value = 0; value < 1500; value++) imu(value);
  vi.advanceTimersByTime(5000);
  state.full = ["imu"];
  vi.advanceTimersByTime(2000);
  expect(state.sent).toEqual(["now"]);
  state.full = [];
  vi.advanceTimersByTime(5000);
  expect(state.sent).toEqual(["now", ...Array.from({ length: 999 }, (_, at) => 501 + at)]);
});

test("a value that has waited out its lifetime is not sent later", () => {
  const { state, source } = outflow();
  state.full = ["abort"];
  source("abort")("now");
  vi.advanceTimersByTime(62_000);
  state.full = [];
  vi.advanceTimersByTime(5000);
  expect([state.sent, state.warnings.at(-1)]).toEqual([[], "a value of abort is refused: the queue is full"]);
});

test("a message leaves the inbox once every bridge that wants it has it, and an old command goes to none", async () => {
  const message = (serial, topic, ageS) => ({
    serial,
    id: `2-1-${serial}`,
    topic,
    ageS,
    receivedUnixMs: null,
    payload: Buffer.of(),
  });
  let inbox = [message(1, "cmd", 4000), message(2, "cmd", 5), message(3, "fix", 4000), message(4, "other", 0)];
  const acknowledge = (serials) => {
    inbox = inbox.filter(({ serial }) => !serials.includes(serial));
  };
  const [got, lines] = [{ mqtt: [], moos: [] }, []];
  let moosIsUp = false;
  const bridge = (name, rules, isUp) => ({
    peer: name,
    retryMs: 10,
    ruleFor: (topic) => rules[topic],
    connect: async () => {
      if (!isUp()) throw new Error("it is away");
      return { detail: "", deliver: async ({ serial }) => void got[name].push(serial) };
    },
  });
  const set = new BridgeSet(
    [
      ["mqtt", bridge("mqtt", { cmd: { maxAgeS: 1800 }, fix: {} }, () => true)],
      ["moos", bridge("moos", { cmd: { maxAgeS: 1800 } }, () => moosIsUp)],
    ],
    {
      config: { ttlS: 60 },
      types: new MessageTypes(),
      station: { inbox: () => inbox, acknowledge, subscribe: () => () => {} },
      log: { write: (_level, _kind, text) => lines.push(text) },
    },
  );
  onTestFinished(() => set.stop());
  await eventually(() => inbox.map(({ serial }) => serial)).toEqual([1, 2, 4]);
  moosIsUp = true;
  await eventually(() => inbox.map(({ serial }) => serial)).toEqual([4]);
  expect(got).toEqual({ mqtt: [2, 3], moos: [2] });
  expect(lines).toContain("MOOS: message 2-1-1 is dropped: it is 4000 s old, which is over maxAgeS");
  expect(lines.filter((line) => line.includes("it is away"))).toHaveLength(1);
});

test("the example for users of Goby gives its options to a type and a topic", async () => {
  const settings = await settingsOf(configsIn("migrating.md")[0]);
  const topics = nodeConfigOf(settings).topics.map(({ name, ...options }) => [
    settings.types.topicOf({ topic: name }),
    options,
  ]);
  expect(topics).toEqual([
    ["seahop.Status", { newestOnly: true, reliable: false, ttlS: 300 }],
    ["cmd", { priority: "high", receipt: true }],
    ["seahop.Position", {}],
  ]);
});
