import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { MessageTypes } from "../../src/agent/message-types.js";
import { scratchDir, seahop } from "../support/cli.js";
import { send, settledChain } from "../support/fleets.js";

const SCHEMA = "seahop/fleet.proto";
const POSITION = { lat: 41.5, lon: -70.7 };

/** What node 2's modem printed while node 1 sent it a position and an abort, and a way to decode that. */
async function capture(topics: string[]) {
  const [dir, types] = [scratchDir(), await MessageTypes.load([SCHEMA])];
  const config = { topics: types.nodeTopics(topics.map((name) => ({ name }))) };
  const fleet = await settledChain(2, {}, { config, logs: dir });
  const { payload, topic } = types.encode("Position", POSITION);
  send(fleet, 1, 2, payload, { topic });
  send(fleet, 1, 2, Uint8Array.of(0xf5), { topic: "abort", format: "cbor" });
  fleet.runFor(120);
  fleet.close();
  const file = join(dir, "capture");
  await seahop("replay", dir, "--no-verify", "--node", "2", "--export", "serial", "--out", file);
  const decode = async (...flags: string[]) => {
    const { status, stdout, stderr } = await seahop("decode", "--modem", "nm3", "--json", file, ...flags);
    const records = stdout.split("\n").flatMap((line) => (line && JSON.parse(line).seahop?.records) || []);
    const messages = records.filter(({ type }) => type === "message").map(({ topic, value }) => [topic, value]);
    return { status, stderr, messages: messages.sort() };
  };
  return { dir, decode };
}

const DECODED = {
  status: 0,
  stderr: "",
  messages: [
    ["abort", true],
    ["seahop.Position", POSITION],
  ],
};

test("a fleet's config names topics and gives values, and another list of topics is never used to name them", async () => {
  const { dir, decode } = await capture(["abort"]);
  writeFileSync(join(dir, "fleet.yaml"), `schemas: [${SCHEMA}]\ntopics: [abort]\n`);
  writeFileSync(join(dir, "wrong.yaml"), "topics: 7\n");
  const [right, other, wrong] = await Promise.all([
    decode("--config", join(dir, "fleet.yaml")),
    decode("--schema", SCHEMA),
    decode("--config", join(dir, "wrong.yaml")),
  ]);
  expect(right).toEqual(DECODED);
  expect(other.stderr).toContain("node 1 had other topics or schemas");
  expect(other.messages.map(([topic]) => typeof topic)).toEqual(["number", "number"]);
  expect(wrong).toMatchObject({ status: 2, stderr: expect.stringMatching(/wrong.yaml line 1: topics/) });
});

test("schemas alone are enough for a fleet that lists no topics", async () => {
  expect(await (await capture([])).decode("--schema", SCHEMA)).toEqual(DECODED);
});
