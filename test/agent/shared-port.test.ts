import { spawn } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { withoutPtys } from "../../hil/ports/pty.js";
import { eventually, spawnAgent } from "../support/agent.js";
import { seahop } from "../support/cli.js";
import { ptyModems } from "../support/modems.js";

const SPEED = 25;

test.skipIf(process.platform !== "linux")(
  "a program that reads the modem's port is named, and the node returns when it stops",
  async () => {
    const modems = await ptyModems({ modem: "nm3", speed: SPEED });
    const port = modems.port(1);
    const cat = spawn("cat", [port], { stdio: withoutPtys(["ignore", "ignore", "ignore"]) });
    onTestFinished(() => void cat.kill());
    // Which reader gets a byte is a race. With a silent modem, the other program wins every time.
    modems.modem(1).inject({ kind: "silence", durationMs: Infinity });
    const named = `also open in cat (process ${cat.pid}), which`;
    const bench = await seahop("bench", "--port", port, "--modem", "nm3", "--speed", "200");
    expect(bench).toMatchObject({ status: 1, stderr: expect.stringContaining(named) });
    const { client, output } = await spawnAgent({ port, args: ["--speed", String(SPEED)] });
    await eventually(() => output.stderr).toContain(named);
    cat.kill();
    modems.modem(1).inject({ kind: "silence", durationMs: 0 });
    await eventually(async () => (await client.status()).modem.connected).toBe(true);
  },
);
