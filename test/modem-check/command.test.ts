import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openLink } from "../../firmware-bridge/link/index.js";
import { withoutPtys } from "../../hil/ports/pty.js";
import { BIN, scratchDir, seahop } from "../support/cli.js";
import { ptyModems } from "../support/modems.js";

const SPEED = 4;
const bench = (...args: string[]) => seahop("bench", "--speed", String(SPEED), "--timeout", "20", ...args);

test("each real modem is identified on a pty from the port alone, in silence", async () => {
  const identify = async (modem: string) => {
    const { port, channel, all } = await ptyModems({ modem, checkBaud: true });
    const { status, stdout, stderr } = await seahop("bench", "--port", port(1), "--json");
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    expect(JSON.parse(stdout)).toMatchObject({ modem, baud: all[0].baud, address: 1, firmware: expect.any(String) });
    expect(channel.counts.packets).toBe(0);
  };
  await Promise.all(["nm3", "micromodem", "evologics", "seatrac", "ahoi"].map(identify));
});

test("a peer on a pty is measured against an echo, which Ctrl-C ends well, and the config is valid", async () => {
  const { port } = await ptyModems({ modem: "nm3", speed: SPEED });
  const args = [BIN, "bench", "--speed", String(SPEED), "--modem", "nm3", "--port", port(2), "--echo"];
  const echo = spawn(process.execPath, args, { stdio: withoutPtys(["ignore", "pipe", "inherit"]) });
  onTestFinished(() => void echo.kill());
  let printed = "";
  echo.stdout?.on("data", (text) => {
    printed += text;
  });
  await expect.poll(() => printed, { timeout: 60_000 }).toContain("--peer 2");

  const { status, stdout } = await bench("--modem", "nm3", "--port", port(1), "--peer", "2", "--count", "1");
  expect(status).toBe(0);
  expect(stdout).toMatch(/round trip 2 of 2.*range +300 m.*airtime ms/s);
  const file = join(scratchDir(), "seahop.yaml");
  writeFileSync(file, stdout.slice(stdout.indexOf("# Config")));
  expect((await seahop("check", "--config", file, "--data", scratchDir())).status).toBe(0);

  echo.kill("SIGINT");
  expect(await once(echo, "close")).toEqual([0, null]);
  expect(printed).toMatch(/answered \d+ requests/);
});

test("two modems on TCP are tested together", async () => {
  const { port } = await ptyModems({ modem: "evologics", speed: SPEED, transport: "tcp" });
  const { stdout } = await bench("--port", port(1), "--port", port(2), "--count", "1", "--json");
  expect(JSON.parse(stdout)).toMatchObject({ ok: true, modem: "evologics", baud: null, link: { rangeM: 300 } });
});

test("a missing port and one in use each get one line, and a report", async () => {
  const { port } = await ptyModems({ modem: "nm3" });
  const holder = await openLink({ port: port(1), baud: 9600, stopBits: 1 }, { data() {}, closed() {} });
  onTestFinished(() => holder.close());
  for (const [path, text] of [
    [port(1), /in use; stop/],
    [`${port(1)}0`, /does not exist; plug/],
  ] as const) {
    const { status, stdout, stderr } = await bench("--port", path, "--json");
    expect([status, stderr.trimEnd().split("\n").length]).toEqual([1, 1]);
    expect(stderr).toMatch(text);
    expect(JSON.parse(stdout).checks.at(-1)).toMatchObject({ name: "port", status: "failed" });
  }
});

test("without a port it lists them", async () => {
  const { status, stdout } = await seahop("bench", "--json");
  expect([status, JSON.parse(stdout)]).toEqual([0, { ports: expect.any(Array) }]);
});

test.each([
  ["--peer 2", /--peer needs a modem/],
  ["--port a --modem nm4", /unknown modem.*nm3/],
  ["--port a --peer 63", /1 to 62/],
  ["--port a --peer 2 --echo", /one of them/],
  ["--port a --port a", /given twice/],
  ["--port a --set rate", /key=value/],
  ["--port tcp://a", /tcp:\/\/host:port/],
])("`%s` is bad usage", async (args, text) => {
  const { status, stderr } = await seahop("bench", ...args.split(" "));
  expect([status, stderr.trimEnd().split("\n").length]).toEqual([2, 1]);
  expect(stderr).toMatch(text);
});
