import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  closeSync,
  constants,
  existsSync,
  lstatSync,
  openSync,
  readdirSync,
  realpathSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { SerialPort } from "serialport";
import { expect, onTestFinished, test, vi } from "vitest";
import { withoutPtys } from "../../hil/ports/pty.js";
import { scratchDir } from "../support/cli.js";
import { ptyModems } from "../support/modems.js";

const until = (check: () => unknown) => vi.waitFor(check, { timeout: 30_000, interval: 10 });

async function open(path: string, baudRate = 9600) {
  const port = new SerialPort({ path, baudRate });
  const close = () => new Promise((resolve) => (port.isOpen ? port.close(resolve) : resolve(null)));
  const client = { text: "", port, close, type: (text: string) => port.write(Buffer.from(text, "latin1")) };
  port.on("data", (bytes) => {
    client.text += bytes.toString("latin1");
  });
  await once(port, "open");
  onTestFinished(async () => void (await close()));
  return client;
}

test("every byte value crosses from one pty to another", async () => {
  const modems = await ptyModems({ modem: "nm3", speed: 50 });
  const [one, two] = [await open(modems.port(1)), await open(modems.port(2))];
  for (let first = 0; first < 256; first += 64) {
    const data = String.fromCharCode(...Array.from({ length: 64 }, (_, at) => first + at));
    two.text = "";
    one.type(`$B64${data}`);
    await until(() => expect(two.text).toBe(`#B00164${data}\r\n`));
  }
});

test("a program can close its port and open it again", async () => {
  const modems = await ptyModems({ modem: "nm3" });
  for (let round = 0; round < 3; round++) {
    const client = await open(modems.port(1));
    client.type("$?");
    await until(() => expect(client.text).toMatch(/^#A001V.*\r\n$/));
    await client.close();
  }
});

test("an unplug closes the port even with a child process about, and the link returns", async () => {
  const modems = await ptyModems({ modem: "nm3" });
  const child = spawn(process.execPath, ["-e", "process.stdin.resume()"], {
    stdio: withoutPtys(["pipe", "ignore", "ignore"]),
  });
  onTestFinished(() => void child.kill());
  const before = openSync(modems.port(1), constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  onTestFinished(() => closeSync(before));
  modems.modem(1).unplug();
  await until(() => expect(() => writeSync(before, "x")).toThrow(/EIO/));
  expect(existsSync(modems.port(1))).toBe(false);
  modems.modem(1).plug();
  await until(() => realpathSync(modems.port(1)));
  const after = await open(modems.port(1));
  after.type("$?");
  await until(() => expect(after.text).toContain("#A001"));
});

test.skipIf(process.platform !== "linux")("closing leaves no link and no descriptor, after unplugs too", async () => {
  await (await ptyModems({ modem: "nm3" })).close();
  const descriptors = () => readdirSync("/proc/self/fd").length;
  const before = descriptors();
  const modems = await ptyModems({ modem: "nm3" });
  for (let round = 0; round < 5; round++) {
    modems.modem(1).unplug();
    await until(() => expect(existsSync(modems.port(1))).toBe(false));
    modems.modem(1).plug();
    await until(() => realpathSync(modems.port(1)));
  }
  await modems.close();
  expect(lstatSync(modems.port(1), { throwIfNoEntry: false })).toBeUndefined();
  await until(() => expect(descriptors()).toBeLessThanOrEqual(before));
});

test.skipIf(process.platform !== "linux")("with the baud check, only the modem's own rate gets through", async () => {
  const modems = await ptyModems({ modem: "nm3", checkBaud: true, speed: 50 });
  const [right, wrong] = [await open(modems.port(1)), await open(modems.port(2), 19_200)];
  right.type("$B05Hello");
  await until(() => expect(wrong.text).not.toBe(""));
  expect(wrong.text).not.toContain("Hello");
  expect(right.text).toBe("$B05\r\n");
});

test("a TCP modem answers on loopback and drops the connection when it reboots", async () => {
  const modems = await ptyModems({ modem: "nm3", transport: "tcp" });
  const socket = connect(Number(new URL(modems.port(1)).port), "127.0.0.1");
  socket.write("$?");
  expect(String((await once(socket, "data"))[0])).toContain("#A001");
  modems.modem(1).inject({ kind: "reboot" });
  await once(socket, "close");
});

test("a file where a port should go is refused, not replaced", async () => {
  const dir = scratchDir();
  writeFileSync(join(dir, "modem-2"), "notes");
  await expect(ptyModems({ modem: "nm3", dir })).rejects.toThrow(/modem-2 exists and is not a port/);
  expect(readdirSync(dir)).toEqual(["modem-2"]);
});
