import { type Command, InvalidArgumentError, Option } from "commander";
import type { Clock, Timer } from "../../firmware-bridge/clock.js";
import { InputError, RunError } from "../../firmware-bridge/errors.js";
import { openLink } from "../../firmware-bridge/link/index.js";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { BAUD_RANGE } from "../agent/config/limits.js";
import type { Check, Observer } from "../modem-check/checks.js";
import { listPorts } from "../modem-check/list-ports.js";
import { runModemCheck, Stopped } from "../modem-check/modem-check.js";
import { checkText, portsText, summaryText } from "../modem-check/report.js";
import { CHECK_DEFAULTS, type CheckRequest } from "../modem-check/request.js";
import { Waiter } from "../modem-check/waiter.js";
import { MAX_NODE_ID } from "../network/config.js";
import { jsonLine, printable } from "../text/printable.js";
import { decimalNumber, wholeNumber } from "./options.js";

interface Flags extends Pick<CheckRequest, "modem" | "baud" | "id" | "peer" | "echo" | "count"> {
  port?: string[];
  set?: Record<string, unknown>;
  timeout: number;
  duration?: number;
  distance?: number;
  soundSpeed: number;
  speed: number;
  json?: boolean;
}

function addSetting(text: string, earlier: Record<string, unknown> = {}): Record<string, unknown> {
  const [, key, value] = /^([a-z]\w*)=(.+)$/i.exec(text) ?? [];
  if (key === undefined) throw new InvalidArgumentError("Write it as key=value, such as rate=5.");
  try {
    return { ...earlier, [key]: JSON.parse(value) };
  } catch {
    return { ...earlier, [key]: value };
  }
}

/** `speed` is other than 1 only against the harness's ports. */
function realClock(speed: number): Clock {
  return {
    nowMs: (): number => performance.now() * speed,
    after(delayMs: number, action: () => void): Timer {
      const timeout = setTimeout(action, Math.ceil(delayMs / speed));
      return { cancel: (): void => clearTimeout(timeout) };
    },
  };
}

/** On a terminal, progress is one line that is rewritten. In a log it is a line a step, unless JSON is wanted. */
function display(json: boolean): Observer {
  const { stdout, stderr } = process;
  const rewrite = (text: string): void => void stderr.write(`\r\x1b[K${text.slice(0, (stderr.columns || 80) - 1)}`);
  return {
    check(check: Check): void {
      if (stderr.isTTY) rewrite("");
      if (!json) stdout.write(`${checkText(check)}\n`);
    },
    progress(text: string): void {
      if (stderr.isTTY) rewrite(printable(text));
      else if (!json) stdout.write(`${"...".padEnd(8)}${printable(text)}\n`);
    },
  };
}

async function list(command: Command, json: boolean): Promise<void> {
  const stray = command.options.find(
    (option) => option.name() !== "json" && command.getOptionValueSource(option.attributeName()) === "cli",
  );
  if (stray)
    throw new InputError(`${stray.long} needs a modem; add --port PATH (\`seahop bench\` alone lists the ports)`);
  const ports = await listPorts();
  process.stdout.write(`${json ? jsonLine({ ports }) : portsText(ports)}\n`);
}

async function test(ports: string[], flags: Flags): Promise<void> {
  const { modem, baud, id, peer, echo, count, set: settings = {}, json = false } = flags;
  const { timeout: timeoutS, duration: durationS, distance: distanceM, soundSpeed: soundSpeedMPerS } = flags;
  const request = {
    ports,
    modem,
    baud,
    id,
    peer,
    echo,
    settings,
    count,
    timeoutS,
    durationS,
    distanceM,
    soundSpeedMPerS,
  };
  const waiter = new Waiter(realClock(flags.speed));
  const stop = (): void => waiter.abort(new Stopped());
  process.once("SIGINT", stop).once("SIGTERM", stop);
  const report = await runModemCheck(request, openLink, waiter, display(json));
  process.stdout.write(json ? `${jsonLine(report)}\n` : summaryText(report));
  const failed = report.checks.find((check) => check.status === "failed");
  if (failed) throw new RunError(`${failed.detail}; ${failed.advice}`);
}

export function define(command: Command): void {
  const nodeId = wholeNumber(1, MAX_NODE_ID);
  const addPort = (port: string, earlier: string[] = []): string[] => [...earlier, port];
  const { count, timeoutS, soundSpeedMPerS } = CHECK_DEFAULTS;
  command
    .description("list serial ports, identify a modem, and measure the link to another")
    .option("--port <path>", "the modem's serial port, or tcp://host:port; give two to test them together", addPort)
    .option("--modem <name>", `try only this one: ${MODEM_NAMES.join(", ")}`)
    .option("--baud <rate>", "try only this speed of the serial line", wholeNumber(...BAUD_RANGE))
    .option("--peer <n>", "transmit, and measure the link to this node: an agent, or bench --echo", nodeId)
    .option("--echo", "answer another bench's --peer until Ctrl-C")
    .option("--id <n>", "this end's node id (default: the modem's address)", nodeId)
    .option("--set <key=value>", "a setting of the modem's driver; may be repeated", addSetting)
    .option("--count <n>", "round trips of each size", wholeNumber(1, 1000), count)
    .option("--timeout <s>", "how long the peer may take over a reply", decimalNumber(0.1, 3600), timeoutS)
    .option("--duration <s>", "stop --echo after this long", decimalNumber(0.1, 86_400))
    .option("--distance <m>", "between the modems, if they cannot measure it", decimalNumber(0, 100_000))
    .option("--sound-speed <m/s>", "for range; 343 in air", decimalNumber(300, 2000), soundSpeedMPerS)
    .option("--json", "print one JSON report at the end")
    .addOption(new Option("--speed <x>").argParser(decimalNumber(0.1, 10_000)).default(1).hideHelp())
    .addHelpText(
      "after",
      "\nOnly --peer, --echo and a second --port set the modem up and transmit." +
        "\nSome modems are damaged by transmitting in air: put the transducer in water first.",
    )
    .action((flags: Flags) => (flags.port ? test(flags.port, flags) : list(command, flags.json ?? false)));
}
