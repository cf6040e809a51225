import { InputError } from "../errors.js";
import { type Link, type LinkListener, type LinkOptions, transportOf } from "./link.js";

export type { Link, LinkFault, LinkListener, LinkOptions } from "./link.js";
export { LinkError, tcpAddress, transportOf } from "./link.js";

/** Rejects with `InputError` if `port` can never name a port, and otherwise with `LinkError`. */
export async function openLink(options: LinkOptions, listener: LinkListener): Promise<Link> {
  if (transportOf(options.port) === "tcp") return (await import("./tcp.js")).openTcp(options, listener);
  if (options.port === "" || /^\w+:\/\/|\0/.test(options.port)) {
    throw new InputError(`"${options.port}" is not a port; give a device such as /dev/ttyUSB0, or tcp://host:port`);
  }
  return (await import("./serial.js")).openSerial(options, listener);
}
