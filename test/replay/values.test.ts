import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { embedAgent } from "../support/agent.js";
import { scratchDir, seahop } from "../support/cli.js";
import { replayJson, reportIn } from "../support/dive.js";

const HEAD = 'syntax = "proto2"; import "dccl/option_extensions.proto";';
const PLACE =
  "message Place { required double e = 1 [(dccl.field) = {min: 0 max: 999}]; required double n = 2 [(dccl.field) = {min: 0 max: 999}]; }";
const NAV = "message Nav { option (dccl.msg) = {id: 124 max_bytes: 32 codec_version: 4}; required Place at = 1; }";
const value = { at: { e: 120, n: 45 } };

/** The log of a real agent that sent one typed message. The first file is its schema. */
async function logWith(files) {
  const home = scratchDir();
  const paths = Object.entries(files).map(([name, text]) => {
    writeFileSync(join(home, name), `${HEAD} ${text}`);
    return join(home, name);
  });
  const agent = await embedAgent({ schemas: [paths[0]], names: { 1: "petrel" }, positions: { x: "at.e", y: "at.n" } });
  const { id } = await agent.client.send({ to: 2, type: "Nav", value });
  await agent.stop();
  return { dir: agent.dir, id, paths };
}

test("a log holds its fleet's schemas, names and position fields, so replay shows values with no flag", async () => {
  const { dir, id, paths } = await logWith({ "nav.proto": `${PLACE} ${NAV}` });
  rmSync(paths[0]);
  const html = join(dir, "report.html");
  const result = await replayJson(dir, "--message", id, "--html", html);
  expect(result).toMatchObject({ verified: true, stories: [{ topic: "Nav", preview: JSON.stringify(value) }] });
  expect(reportIn(html)).toMatchObject({
    names: { 1: "petrel" },
    tracks: [{ unit: "metres", points: [[expect.any(Number), 120, 45, null]] }],
  });
  const rows = (await seahop("replay", dir, "--export", "jsonl")).stdout.trim().split("\n").map(JSON.parse);
  expect(rows.find(({ type }) => type === "send").request).toMatchObject({ topic: "Nav", value });
});

test("where the log lacks an imported schema, replay shows bytes and says how to get values", async () => {
  const { dir, id, paths } = await logWith({ "nav.proto": `import "place.proto"; ${NAV}`, "place.proto": PLACE });
  const without = await replayJson(dir, "--message", id);
  expect(without.stories[0].preview).toMatch(/^0x\w+ \(not decoded: .*--schema\)$/);
  expect(without.notices.join()).toMatch(/--schema.*place\.proto/);
  expect(await replayJson(dir, "--message", id, "--schema", paths[0])).toMatchObject({
    notices: [],
    stories: [{ preview: JSON.stringify(value) }],
  });
});
