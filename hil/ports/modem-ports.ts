import { join } from "node:path";
import { type Modems, type ModemsOptions, modemsOn } from "../modems.js";
import { PacedClock } from "./paced-clock.js";
import { type ModemPort, PtyPort } from "./pty-port.js";
import { openTcpPort } from "./tcp-port.js";

export interface ModemPortsOptions extends ModemsOptions {
  /** An existing directory. Serial ports appear in it as `modem-<id>`. */
  dir: string;
  speed?: number;
  /** Garbles the line while a program has set another baud rate than the modem's. */
  checkBaud?: boolean;
  /** A port could not be made again after an unplug. Unless given, this is an unhandled rejection. */
  onError?(error: unknown): void;
}

export interface ModemPorts extends Modems<PacedClock> {
  /** What to give a program as its port: a path, or tcp://127.0.0.1:port. */
  port(id: number): string;
  close(): Promise<void>;
}

export function portLink(dir: string, id: number): string {
  return join(dir, `modem-${id}`);
}

function rethrow(error: unknown): never {
  throw error;
}

/** Emulated modems in real time, each on its own pty or loopback port. */
export async function openModemPorts(options: ModemPortsOptions): Promise<ModemPorts> {
  const { dir, speed = 1, checkBaud = false, onError = rethrow } = options;
  const modems = modemsOn(new PacedClock(speed), options);
  const ports: Map<number, ModemPort> = new Map();
  const close = async (): Promise<void> => {
    modems.clock.stop();
    await Promise.all([...ports.values()].map((port: ModemPort) => port.close()));
  };
  try {
    for (const modem of modems.all) {
      const port =
        modem.transport === "tcp"
          ? openTcpPort(modem, modems.clock)
          : PtyPort.open(modem, modems.clock, portLink(dir, modem.id), { checkBaud, onError });
      ports.set(modem.id, await port);
    }
  } catch (error) {
    await close();
    throw error;
  }
  modems.clock.start();
  return { ...modems, port: (id: number): string => (ports.get(modems.modem(id).id) as ModemPort).address, close };
}
