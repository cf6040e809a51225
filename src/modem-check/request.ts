import { InputError } from "../../firmware-bridge/errors.js";
import type { ModemDriver } from "../../firmware-bridge/modem.js";
import { MAX_NODE_ID } from "../network/config.js";
import { firstMistake, keyName } from "../text/mistake.js";

/** What the user asked for. */
export interface CheckRequest {
  /** One or two. */
  ports: string[];
  modem?: string;
  baud?: number;
  /** Of the modem on the first port. */
  id?: number;
  peer?: number;
  echo?: boolean;
  /** Driver settings, for both ports. */
  settings: Record<string, unknown>;
  /** Round trips of each size. */
  count: number;
  timeoutS: number;
  /** How long `echo` goes on; until it is stopped if absent. */
  durationS?: number;
  /** For a modem that cannot measure it. */
  distanceM?: number;
  soundSpeedMPerS: number;
}

export const CHECK_DEFAULTS = { count: 4, timeoutS: 3, soundSpeedMPerS: 1500 };

/** Two drivers fold node ids into the addresses 1 to 15, and a modem cannot ping its own. */
const FEWEST_ADDRESSES = 15;

export function validateRequest({ ports, peer, echo, id, durationS }: CheckRequest): void {
  const refuse = (wrong: boolean, text: string): void => {
    if (wrong) throw new InputError(text);
  };
  refuse(ports.length > 2, "a bench test takes one or two ports; give --port at most twice");
  refuse(ports.length === 2 && ports[0] === ports[1], `--port ${ports[0]} is given twice; name two different ports`);
  refuse(echo === true && peer !== undefined, "--echo answers and --peer asks; give one of them at each end");
  refuse(echo === true && ports.length === 2, "two ports test each other without --echo; leave it or one port out");
  refuse(id !== undefined && id === peer, `--id and --peer are both ${id}; give each end its own id`);
  refuse(durationS !== undefined && !echo, "--duration is how long --echo answers; add --echo, or use --count");
}

export function driverSettings(driver: ModemDriver, given: Record<string, unknown>): unknown {
  const result = driver.settings.safeParse(given);
  if (result.success) return result.data;
  const { path, text } = firstMistake(driver.settings, given, result.error.issues);
  throw new InputError(`--set ${keyName(path)} for ${driver.name} ${text}`);
}

/** The modem's own address if it will do as a node id, so that it need not be changed; otherwise the first free. */
export function chooseId(address: number | undefined, other: number | undefined, first: number = 1): number {
  const free = (id: number): boolean => other === undefined || (id - other) % FEWEST_ADDRESSES !== 0;
  if (address !== undefined && address >= 1 && address <= MAX_NODE_ID && free(address)) return address;
  return free(first) ? first : first + 1;
}
