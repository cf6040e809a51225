import { expect, test } from "vitest";
import { loadDriver } from "../../dist/firmware-bridge/registry.js";
import { embedAgent, eventually } from "../support/agent.js";
import { ptyModems } from "../support/modems.js";

test("an embedded agent runs on a driver of the user's own, and can be started again", async () => {
  const modems = await ptyModems({ modem: "nm3" });
  const driver = { ...(await loadDriver("nm3")), name: "in-house" };
  const config = { modem: "in-house", port: modems.port(1) };
  const first = await embedAgent(config, { driver });
  await first.client.send({ to: 9, text: "x" });
  await first.stop();
  expect(await first.ended).toBeNull();
  const { client } = await embedAgent({ ...config, dataDir: first.dir }, { driver });
  await eventually(() => client.status()).toMatchObject({
    modem: { name: "in-house", connected: true },
    queue: { length: 1 },
  });
});

test("a driver that throws ends the agent with a reason, and not the program around it", async () => {
  const modems = await ptyModems({ modem: "nm3" });
  const create = () => {
    throw new Error("broken driver");
  };
  const agent = await embedAgent({ port: modems.port(1) }, { driver: { ...(await loadDriver("nm3")), create } });
  expect((await agent.ended).message).toContain("broken driver");
  await expect(agent.client.status()).rejects.toMatchObject({ code: "no-agent" });
});

test("a mistake in its config is named", async () => {
  await expect(embedAgent({ rangem: 5 })).rejects.toThrow("rangem is not a known key; did you mean rangeM?");
});
