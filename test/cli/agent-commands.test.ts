import { spawnSync } from "node:child_process";
import { closeSync, existsSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { agentPair } from "../agent/pair.js";
import { eventually, spawnAgent } from "../support/agent.js";
import { BIN, scratchDir, seahop } from "../support/cli.js";

const oneLine = (words) => expect.stringMatching(new RegExp(`^seahop: [^\\n]*${words}[^\\n]*\\n$`));

test("send, recv and status carry any bytes, and recv acknowledges exactly what it printed", async () => {
  const { a, b } = await agentPair();
  const sent = await seahop("send", "--data", a.dir, "--to", "2", "--hex", "0d 0a:00ff", "--json");
  const received = await seahop("recv", "--data", b.dir, "--count", "1", "--json");
  expect(JSON.parse(received.stdout)).toMatchObject({ id: JSON.parse(sent.stdout).id, from: 1, hex: "0d0a00ff" });

  const { id } = await a.client.send({ to: 2, text: "two\nlines", topic: "log" });
  await eventually(() => b.client.inbox()).toHaveLength(1);
  await seahop("send", "--data", a.dir, "--to", "2", "--value", '{"a":1}');
  await eventually(() => b.client.inbox()).toHaveLength(2);
  if (existsSync("/dev/full")) {
    const full = openSync("/dev/full", "w");
    expect(
      spawnSync(process.execPath, [BIN, "recv", "--data", b.dir], { stdio: ["ignore", full, "ignore"] }).status,
    ).toBe(1);
    closeSync(full);
  }
  const missed = await seahop("recv", "--data", b.dir, "--topic", "Log", "--timeout", "0");
  expect(missed).toEqual({ status: 1, stdout: "", stderr: oneLine("the inbox has other topics, such as log") });
  expect((await seahop("recv", "--data", b.dir, "--count", "1")).stdout).toBe(`${id} from 1 [log]: two\\x0alines\n`);
  const short = await seahop("recv", "--data", b.dir, "--count", "2", "--timeout", "0.2");
  expect(short).toEqual({ status: 1, stdout: expect.stringMatching(/: {"a":1}\n$/), stderr: oneLine("only 1 of 2") });
  expect(await b.client.inbox()).toEqual([]);

  const status = JSON.parse((await seahop("status", "--data", a.dir, "--json")).stdout);
  expect(status).toMatchObject({ modem: { connected: true }, routes: [{ to: 2, via: 2, path: [1, 2] }] });
  expect((await seahop("status", "--data", a.dir)).stdout).toMatch(/nm3 on .*, connected.*1 > 2/s);
});

test("message, cancel and control act on a running agent", async () => {
  const { dir, client } = await spawnAgent();
  const { id } = await client.send({ to: 2, text: "x" });
  expect((await seahop("cancel", "--data", dir, id)).stdout).toBe(`cancelled ${id}\n`);
  expect(JSON.parse((await seahop("message", "--data", dir, id, "--json")).stdout).state).toBe("cancelled");
  await seahop("control", "--data", dir, "--listen-only", "on", "--duty-cycle", "0.25");
  expect(await client.status()).toMatchObject({ listenOnly: true, dutyCycle: 0.25 });
});

test("commands find the agent through its config file, and know the fleet's names", async () => {
  const root = scratchDir();
  const config = join(root, "seahop.yaml");
  writeFileSync(config, "dataDir: data\nnames: {1: ship, 2: auv2}\n");
  await spawnAgent({ dir: join(root, "data"), args: ["--config", config] });
  expect((await seahop("status", "--config", config)).stdout).toMatch(/1 \(ship\).*^2 +auv2 +never +no route$/ms);

  const waited = await seahop("send", "--config", config, "--to", "AUV2", "--timeout", "0", "--json", "x");
  expect(waited).toMatchObject({ status: 1, stderr: oneLine("stopped waiting after 0 s") });
  const { id, ...message } = JSON.parse(waited.stdout);
  expect(message).toMatchObject({ to: 2, state: "queued", receipt: true });
  await seahop("cancel", "--config", config, id);
  expect(await seahop("message", "--config", config, id, "--wait")).toMatchObject({
    status: 1,
    stderr: oneLine("is cancelled"),
  });
  expect(await seahop("send", "--config", config, "--to", "auv", "x")).toMatchObject({
    status: 2,
    stderr: oneLine("did you mean auv2"),
  });
});

test("bad input gets one line and exit status 2; no agent gets 1", async () => {
  const { dir } = await spawnAgent();
  const big = join(scratchDir(), "big");
  writeFileSync(big, Buffer.alloc(65_537));
  const run = ["run", "--port", join(dir, "absent"), "--data", scratchDir()];
  const cases = [
    [[...run, "--id", "63", "--modem", "nm3"], 2, "from 1 to 62"],
    [[...run, "--id", "1", "--modem", "sonar"], 2, "it must be nm3"],
    [["send", "--data", dir, "--to", "2", "--hex", "abc"], 2, "pairs of digits"],
    [["send", "--data", dir, "--to", "2", "--file", big], 2, "over the limit"],
    [["send", "--data", dir, "--to", "2", "--topic", "t".repeat(33), "x"], 2, "32 bytes"],
    [["send", "--data", dir, "--to", "2", "--value", '{"t":1766309249123456789}'], 2, "value.t is 1766309249123456789"],
    [["recv", "--data", dir, "--out", big], 2, "cannot write"],
    [["recv", "--data", join(dir, "none")], 1, "no agent is running"],
  ];
  for (const [args, status, words] of cases) {
    expect(await seahop(...args)).toEqual({ status, stdout: "", stderr: oneLine(words) });
  }
});
