import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { sendMishap } from "../../hil/harness/control.js";
import { scratchDir, seahop } from "../support/cli.js";

test("the demo shows routes, an ordered queue, deliveries with their paths and a summary", async () => {
  const page = join(scratchDir(), "demo.html");
  const { status, stdout, stderr } = await seahop("demo", "--html", page, "--speed", "20");
  expect([status, stderr]).toEqual([0, ""]);
  expect(stdout).toMatch(/route to 4: 1 > 2 > 3 > 4.*before: as queued.*1 > 2 > 3 > 4 +"camera on".*11 of 11/s);
  expect(existsSync(page)).toBe(true);
});

test.concurrent.for(MODEM_NAMES.filter((name) => name !== "nm3"))(
  "the demo passes on %s",
  async (modem, { expect }) => {
    const { status, stdout } = await seahop("demo", "--modem", modem, "--json");
    expect([status, JSON.parse(stdout)]).toMatchObject([0, { modem, delivered: 11, duplicates: 0, missing: [] }]);
  },
);

test("the demo fails when a vehicle's messages cannot arrive", async () => {
  const dir = scratchDir();
  const demo = seahop("demo", "--logs", dir, "--speed", "1000", "--json");
  await vi.waitFor(() => sendMishap(dir, { kind: "power-off", node: 4 }), { timeout: 60_000, interval: 5 });
  const { status, stdout, stderr } = await demo;
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^seahop: \d+ of 11 messages never arrived/)]);
  expect(JSON.parse(stdout).missing).toContain("camera on");
});
