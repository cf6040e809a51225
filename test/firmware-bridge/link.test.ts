import { execFile } from "node:child_process";
import { once } from "node:events";
import { chmodSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { InputError } from "../../firmware-bridge/errors.js";
import { openLink, tcpAddress } from "../../firmware-bridge/link/index.js";
import { openPty } from "../../hil/ports/pty.js";
import { scratchDir } from "../support/cli.js";
import { counting } from "./support/pair.js";

const PATIENT = { timeout: 30_000, interval: 10 };
const EVERY_BYTE = Buffer.from(counting(256, 0));

async function open(port: string) {
  const heard = { data: [] as Uint8Array[], closed: [] as string[] };
  const link = await openLink(
    { port, baud: 9600, stopBits: 1, rtsLow: true },
    { data: (bytes) => heard.data.push(bytes), closed: (reason) => heard.closed.push(reason) },
  );
  onTestFinished(() => link.close());
  return { link, ...heard };
}

async function pty() {
  const received: Uint8Array[] = [];
  const device = await openPty(9600, (bytes) => received.push(bytes));
  onTestFinished(() => device.close());
  return { device, received };
}

async function server(onSocket: (socket: Socket) => void) {
  const listener = createServer((socket) => {
    onTestFinished(() => void socket.destroy());
    onSocket(socket.on("error", () => {}));
  }).listen(0, "127.0.0.1");
  await once(listener, "listening");
  onTestFinished(() => void listener.close());
  return { listener, port: `tcp://127.0.0.1:${(listener.address() as AddressInfo).port}` };
}

test("a serial port passes every byte value both ways", async () => {
  const { device, received } = await pty();
  const { link, data } = await open(device.path);
  link.write(EVERY_BYTE);
  device.write(EVERY_BYTE);
  await vi.waitFor(
    () => expect([data, received].map((all) => Buffer.concat(all))).toEqual([EVERY_BYTE, EVERY_BYTE]),
    PATIENT,
  );
});

test("writes larger than the kernel's buffer arrive whole and in order", async () => {
  const { device, received } = await pty();
  const { link } = await open(device.path);
  const pieces = [1, 2, 3].map((first) => counting(20_000, first));
  for (const piece of pieces) link.write(piece);
  await vi.waitFor(() => expect(Buffer.concat(received).equals(Buffer.concat(pieces))).toBe(true), PATIENT);
});

test("a port is locked while it is open, and free once it is closed", async () => {
  const { device } = await pty();
  const first = await open(device.path);
  await expect(open(device.path)).rejects.toMatchObject({
    fault: "locked",
    message: expect.stringMatching(/in use; stop/),
  });
  await Promise.all([first.link.close(), first.link.close()]);
  first.link.write(EVERY_BYTE);
  await open(device.path);
  expect(first.closed).toEqual([]);
});

test.each([false, true])("an unplug is reported once (writing: %s)", async (writing) => {
  const { device } = await pty();
  const { link, closed } = await open(device.path);
  await device.close();
  if (writing) link.write(EVERY_BYTE);
  await vi.waitFor(() => expect(closed).not.toEqual([]), PATIENT);
  link.write(EVERY_BYTE);
  await link.close();
  expect(closed).toEqual(["the port was unplugged"]);
});

test("a serial backlog over the limit closes the link", async () => {
  const { device } = await pty();
  const { link, closed } = await open(device.path);
  for (let count = 0; count < 1000; count++) link.write(new Uint8Array(1024));
  expect(closed).toEqual([]);
  await vi.waitFor(() => expect(closed).toEqual(["the port stopped taking data"]), PATIENT);
});

test("what is missing, or is no port, is named as such", async () => {
  const dir = scratchDir();
  writeFileSync(join(dir, "file"), "");
  await expect(open(join(dir, "ttyUSB0"))).rejects.toMatchObject({ fault: "missing" });
  for (const path of [dir, join(dir, "file"), "/dev/null"]) {
    await expect(open(path)).rejects.toMatchObject({ fault: "not-a-port" });
  }
});

test("a port without permission is named, with the cure", async () => {
  const { device } = await pty();
  chmodSync(device.path, 0);
  // Root may open anything, so the child gives that up once it has loaded the code.
  const script = `
    const { openSerial } = await import("${new URL("../../dist/firmware-bridge/link/serial.js", import.meta.url)}");
    if (process.getuid() === 0) process.setuid(65534);
    await openSerial({ port: "${device.path}", baud: 9600, stopBits: 1 }, {})
      .catch((error) => console.log(error.fault, error.message));`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script]);
  expect(stdout).toMatch(/^forbidden no permission to open port .*dialout.*\n$/);
});

test("a TCP link passes every byte value, and reports the far end closing", async () => {
  const { port } = await server((socket) => socket.once("data", (bytes) => socket.end(bytes)));
  const { link, data, closed } = await open(port);
  link.write(EVERY_BYTE);
  await vi.waitFor(() => expect(closed).toEqual(["the modem closed the connection"]), PATIENT);
  expect([link.transport, Buffer.concat(data)]).toEqual(["tcp", EVERY_BYTE]);
});

test("a TCP modem that stops reading closes the link", async () => {
  const { port } = await server((socket) => socket.pause());
  const { link, closed } = await open(port);
  for (let count = 0; count < 2000; count++) link.write(new Uint8Array(32_768));
  await vi.waitFor(() => expect(closed).toEqual(["the modem stopped taking data"]), PATIENT);
});

test("a refused connection is unreachable", async () => {
  const { listener, port } = await server(() => {});
  await new Promise((resolve) => listener.close(resolve));
  await expect(open(port)).rejects.toMatchObject({ fault: "unreachable", message: expect.stringContaining("refused") });
});

test.each(["", "tcp://host", "tcp://host:0", "tcp://host:70000", "tcp:host:1", "udp://host:1"])(
  "%j is bad input",
  async (port) => {
    await expect(open(port)).rejects.toThrow(InputError);
  },
);

test("a TCP host may be a name or an IPv6 address", () => {
  expect(["tcp://modem.local:9200", "TCP://[::1]:1/"].map(tcpAddress)).toEqual([
    { host: "modem.local", port: 9200 },
    { host: "::1", port: 1 },
  ]);
});
