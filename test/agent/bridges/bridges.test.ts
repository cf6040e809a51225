import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { ApiError } from "../../../src/agent/api/api-error.js";
import { BridgeSet } from "../../../src/agent/bridges/bridge-set.js";
import { Outflow } from "../../../src/agent/bridges/outflow.js";
import { nodeConfigOf, settingsOf } from "../../../src/agent/config/settings.js";
import { MessageTypes } from "../../../src/agent/message-types.js";
import { MemoryStore } from "../../../src/network/store.js";
import { eventually } from "../../support/agent.js";
import { configsIn } from "../../support/peers.js";

afterEach(() => void vi.useRealTimers());

/** An outflow on virtual time, into a queue that refuses the topics in `full`. */
function outflow() {
  vi.useFakeTimers();
  const state = { sent: [], warnings: [], full: [] };
  const send = ({ topic, payload, ttlS }) => {
    if (state.full.includes(topic)) throw new ApiError("queue-full", "the queue is full");
    state.sent.push(payload);
    state.ttlS = ttlS;
  };
  const flow = new Outflow(
    send,
    (text) => state.warnings.push(text),
    () => 60,
  );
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
  expect([state.sent, state.warnings.at(-1)]).toEqual([
    [],
    "a value of abort is refused: its lifetime ran out while it waited to be queued",
  ]);
});

test("the time that a value has waited comes off its lifetime", () => {
  const { state, source } = outflow();
  state.full = ["abort"];
  source("abort")("now");
  vi.advanceTimersByTime(49_500);
  state.full = [];
  vi.advanceTimersByTime(1000);
  expect([state.sent, state.ttlS]).toEqual([["now"], 10]);
});

/** An inbox of [topic, ageS, recalled], and the way to start bridges on it. MQTT is up, and MOOS is away at first. */
function bridged(...messages) {
  const state = {
    inbox: messages.map(([topic, ageS, recalled = false], at) => ({
      serial: at + 1,
      id: `2-1-${at + 1}`,
      topic,
      ageS,
      recalled,
      receivedUnixMs: null,
      payload: Buffer.of(),
    })),
    up: ["mqtt"],
    got: { mqtt: [], moos: [] },
    lines: [],
    store: new MemoryStore(),
  };
  const acknowledge = (serials) => {
    state.inbox = state.inbox.filter(({ serial }) => !serials.includes(serial));
  };
  const rules = { mqtt: { cmd: { maxAgeS: 1800 }, fix: {} }, moos: { cmd: { maxAgeS: 1800 } } };
  const bridge = (name) => ({
    peer: name,
    retryMs: 10,
    ruleFor: (topic) => rules[name][topic],
    connect: async () => {
      if (!state.up.includes(name)) throw new Error("it is away");
      return { detail: "", deliver: async ({ serial }) => void state.got[name].push(serial) };
    },
  });
  const start = (names = ["mqtt", "moos"]) => {
    const set = new BridgeSet(
      names.map((name) => [name, bridge(name)]),
      {
        config: {},
        types: new MessageTypes(),
        store: state.store,
        station: { inbox: () => state.inbox, acknowledge, subscribe: () => () => {} },
        log: { write: (_level, _kind, text) => state.lines.push(text) },
      },
    );
    onTestFinished(() => set.stop());
    return set;
  };
  return { state, start, left: () => state.inbox.map(({ serial }) => serial) };
}

test("a message leaves the inbox once every bridge that wants it has it, and an old one even during an outage", async () => {
  const { state, start, left } = bridged(["cmd", 4000], ["cmd", 5], ["fix", 4000], ["other", 0]);
  start();
  await eventually(left).toEqual([2, 4]);
  state.up.push("moos");
  await eventually(left).toEqual([4]);
  expect(state.got).toEqual({ mqtt: [2, 3], moos: [2] });
  expect(state.lines).toContain("MOOS: message 2-1-1 is dropped: it is 4000 s old, which is over maxAgeS");
  expect(state.lines.filter((line) => line.includes("it is away"))).toHaveLength(1);
});

test("a command that was recalled while it waited is not handed on", async () => {
  const { state, start, left } = bridged(["cmd", 5, true], ["cmd", 5]);
  start(["mqtt"]);
  await eventually(left).toEqual([]);
  expect(state.got.mqtt).toEqual([2]);
  expect(state.lines).toContain("MQTT: message 2-1-1 is dropped: its sender has recalled it");
});

test.each([
  ["comes back", ["mqtt", "moos"], [1, 2]],
  ["is taken out of the config", ["mqtt"], []],
])("a restart does not repeat to one bridge what waits for another, which then %s", async (_name, names, moos) => {
  const { state, start, left } = bridged(["cmd", 5], ["cmd", 5]);
  const first = start();
  await eventually(() => state.got.mqtt).toEqual([1, 2]);
  await first.stop();
  state.up.push("moos");
  const second = start(names);
  await eventually(left).toEqual([]);
  expect(state.got).toEqual({ mqtt: [1, 2], moos });
  await second.stop();
  start(names);
  expect(state.store.rows.size).toBe(0);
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
