import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { agentPair, modemPair } from "../agent/pair.js";
import { eventually } from "../support/agent.js";
import { scratchDir, seahop } from "../support/cli.js";

/** The first code block of that language on the DCCL page. */
function documented(language) {
  const page = readFileSync(join(import.meta.dirname, "../../docs/dccl.md"), "utf8");
  return new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, "s").exec(page)[1];
}

function schemaFile(text) {
  const file = join(scratchDir(), "messages.proto");
  writeFileSync(file, text);
  return file;
}

const send = (agent, type, value) =>
  seahop("send", "--data", agent.dir, "--to", "2", "--type", type, "--value", JSON.stringify(value), "--json");

test("the documented schema and config carry a value in a few bytes, and a value out of range is refused by field", async () => {
  const { root, start } = await modemPair();
  writeFileSync(join(root, "messages.proto"), documented("proto"));
  const [a, b] = await Promise.all([1, 2].map((id) => start(id, parse(documented("yaml")))));
  const value = { time: Math.floor(Date.now() / 1000) - 86_400, depth: 41.5, temperature: 11.27 };
  const { id } = JSON.parse((await send(a, "Ctd", value)).stdout);
  expect(await a.client.message(id)).toMatchObject({ topic: "acme.Ctd", bytes: 7 });
  const received = await seahop("recv", "--data", b.dir, "--topic", "acme.Ctd", "--count", "1", "--json");
  expect(JSON.parse(received.stdout)).toMatchObject({ id, topic: "acme.Ctd", type: "acme.Ctd", value });

  const refused = await send(a, "Position", { lat: 91, lon: 0 });
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining("seahop.Position.lat is 91") });
  await expect(a.client.send({ to: 2, type: "Ctd", value: { ...value, temperature: 1 / 0 } })).rejects.toThrow(
    "acme.Ctd.temperature",
  );
  expect(await a.client.recentMessages()).toHaveLength(1);
});

test("a node whose schema differs shows no value, and warns in its log and status", async () => {
  const [ours, theirs] = [documented("proto"), documented("proto").replace("max: 6000", "max: 6001")];
  const { a, b } = await agentPair({ schemas: [schemaFile(ours)] }, { schemas: [schemaFile(theirs)] });
  await send(a, "Ctd", { time: Date.now() / 1000, depth: 10 });
  const words = "node 1 has a different schema for acme.Ctd";
  expect((await seahop("recv", "--data", b.dir, "--count", "1")).stdout).toMatch(new RegExp(`: hex \\w+ \\(${words}`));
  expect((await seahop("status", "--data", b.dir)).stdout).toContain(`Warning: ${words}`);
  await eventually(() => b.output.stdout + b.output.stderr).toContain(words);
});
