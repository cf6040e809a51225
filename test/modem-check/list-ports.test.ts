import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { linuxPorts, stablePathOf } from "../../src/modem-check/list-ports.js";
import { portsText } from "../../src/modem-check/report.js";
import { scratchDir } from "../support/cli.js";

const STABLE = "/dev/serial/by-id/usb-FTDI_FT232R_A50285BI-if00-port0";

/** The parts of /sys and /dev that Linux makes for a USB adapter, a fitted and an unfitted UART, and a console. */
function machine() {
  const root = scratchDir();
  const place = (path: string) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    return join(root, path);
  };
  const usb = {
    idVendor: "0403",
    idProduct: "6001",
    manufacturer: "FTDI",
    product: "FT232R\x1b[2J",
    serial: "A50285BI",
  };
  for (const [name, value] of Object.entries(usb)) writeFileSync(place(`sys/devices/1-2/${name}`), `${value}\n`);
  for (const [tty, device, type] of [
    ["ttyUSB0", "1-2/1-2:1.0/ttyUSB0"],
    ["ttyS0", "uart", "4"],
    ["ttyS1", "uart", "0"],
  ]) {
    symlinkSync(dirname(place(`sys/devices/${device}/x`)), place(`sys/class/tty/${tty}/device`));
    if (type) writeFileSync(place(`sys/class/tty/${tty}/type`), `${type}\n`);
    writeFileSync(place(`dev/${tty}`), "");
  }
  place("sys/class/tty/tty1/dev");
  symlinkSync("../../ttyUSB0", place(STABLE));
  symlinkSync("../../ttyUSB9", place("/dev/serial/by-id/usb-gone"));
  return root;
}

test("real ports are listed, USB first, with their names and stable paths", () => {
  const root = machine();
  expect(linuxPorts(root)).toMatchObject([
    { path: "/dev/ttyUSB0", stablePath: STABLE, manufacturer: "FTDI", usbId: "0403:6001", serialNumber: "A50285BI" },
    { path: "/dev/ttyS0", stablePath: null, usbId: null, permitted: true },
  ]);
  expect([stablePathOf(STABLE, root), stablePathOf("/dev/ttyUSB9", root)]).toEqual([STABLE, null]);
});

test("a device's name stays text, and a forbidden port or none at all gets advice", () => {
  const [port] = linuxPorts(machine());
  expect(portsText([port])).toContain("FTDI FT232R\\x1b[2J (0403:6001)");
  expect(portsText([{ ...port, permitted: false }])).toMatch(/no permission.*dialout/s);
  expect(portsText(linuxPorts(scratchDir()))).toMatch(/No serial port.*Plug/);
});
