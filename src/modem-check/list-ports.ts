import { accessSync, constants, existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";

export interface ListedPort {
  path: string;
  /** The name under /dev/serial/by-id, which stays the same whatever order devices are plugged in. */
  stablePath: string | null;
  manufacturer: string | null;
  product: string | null;
  serialNumber: string | null;
  /** Vendor and product, such as 0403:6001. */
  usbId: string | null;
  /** Whether this user may open it. */
  permitted: boolean;
}

const BY_ID = "/dev/serial/by-id";

/** Devices come and go while they are listed, and most attributes are optional. */
function orNull<Value>(read: () => Value): Value | null {
  try {
    return read();
  } catch {
    return null;
  }
}

const attribute = (directory: string, name: string): string | null =>
  orNull(() => readFileSync(join(directory, name), "utf8").trim());

const permitted = (path: string): boolean => orNull(() => accessSync(path, constants.R_OK | constants.W_OK)) !== null;

/** The /dev/serial/by-id name of the device that `path` leads to. */
export function stablePathOf(path: string, root: string = "/"): string | null {
  const resolved = (name: string): string | null => orNull(() => realpathSync(join(root, name)));
  const device = resolved(path);
  const links = (orNull(() => readdirSync(join(root, BY_ID))) ?? []).sort().map((name) => join(BY_ID, name));
  return device === null ? null : (links.find((link) => resolved(link) === device) ?? null);
}

function usbDeviceAbove(device: string): string | null {
  for (let directory = device; directory !== dirname(directory); directory = dirname(directory)) {
    if (existsSync(join(directory, "idVendor"))) return directory;
  }
  return null;
}

function describe(entry: string, root: string): ListedPort[] {
  const device = orNull(() => realpathSync(join(entry, "device")));
  // Consoles and ptys have no device. The 8250 driver lists ports that are not fitted, with type 0.
  if (device === null || attribute(entry, "type") === "0") return [];
  const path = `/dev/${basename(entry)}`;
  const usb = usbDeviceAbove(device);
  const named = (name: string): string | null => (usb === null ? null : attribute(usb, name));
  return [
    {
      path,
      stablePath: stablePathOf(path, root),
      manufacturer: named("manufacturer"),
      product: named("product"),
      serialNumber: named("serial"),
      usbId: usb === null ? null : `${named("idVendor")}:${named("idProduct")}`,
      permitted: permitted(join(root, path)),
    },
  ];
}

/** From sysfs, because serialport's own list needs udevadm, which containers lack, and leaves out the product's name. */
export function linuxPorts(root: string = "/"): ListedPort[] {
  const ttys = join(root, "sys/class/tty");
  return (orNull(() => readdirSync(ttys)) ?? [])
    .flatMap((name) => describe(join(ttys, name), root))
    .sort(
      (a, b) =>
        Number(a.usbId === null) - Number(b.usbId === null) || a.path.localeCompare(b.path, "en", { numeric: true }),
    );
}

/** USB ports come first. No port is opened. */
export async function listPorts(): Promise<ListedPort[]> {
  if (process.platform === "linux") return linuxPorts();
  const { SerialPort } = await import("serialport");
  return (await SerialPort.list()).map(({ path, manufacturer, serialNumber, vendorId, productId }) => ({
    path,
    stablePath: null,
    manufacturer: manufacturer ?? null,
    product: null,
    serialNumber: serialNumber ?? null,
    usbId: vendorId === undefined ? null : `${vendorId}:${productId}`,
    permitted: permitted(path),
  }));
}
