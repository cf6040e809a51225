import { spawnSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { InputError } from "../../firmware-bridge/errors.js";
import { bridgeNeeds } from "../agent/bridges/needs.js";
import { serviceUnit, stateDirectoryOf } from "../agent/service-unit.js";
import { printable } from "../text/printable.js";
import { print } from "./agent/client-command.js";
import { addConfigFlags, argumentsFrom, type ConfigFlags, settingsFrom } from "./agent/config-flags.js";

interface ServiceFlags extends ConfigFlags {
  user: string;
  serialGroup: string;
  json?: boolean;
}

const USUAL_CONFIG = "/etc/seahop/seahop.yaml";
/** What `seahop init` writes. With no config to read yet, the unit is made for this one. */
const USUAL: ConfigFlags = { id: 1, modem: "nm3", port: "/dev/ttyUSB0", data: "/var/lib/seahop" };

function accountName(text: string): string {
  if (/^[a-z_][\w-]{0,30}$/i.test(text)) return text;
  throw new InvalidArgumentError("Give a name of letters, digits, - and _.");
}

function note(text: string): void {
  process.stderr.write(`seahop: ${printable(text)}\n`);
}

/** Before release 246, systemd could miss what `systemd-notify` sent, and would then restart a sound agent. */
function systemdIsOld(): boolean {
  const { stdout } = spawnSync("systemd-notify", ["--version"], { encoding: "utf8", timeout: 5000 });
  return Number(/^systemd (\d+)/.exec(stdout ?? "")?.[1]) < 246;
}

async function service(flags: ServiceFlags): Promise<void> {
  const bare = [flags.config, flags.id, flags.modem, flags.port, flags.data].every((flag) => flag === undefined);
  const file = bare ? USUAL_CONFIG : flags.config;
  if (file === "-") throw new InputError("a service cannot read its config from standard input; name a file");
  const unwritten = bare && !existsSync(USUAL_CONFIG);
  const settings = await settingsFrom(unwritten ? { ...flags, ...USUAL } : { ...flags, config: file });
  const { config } = settings;
  const program = [process.execPath, realpathSync(process.argv[1])];
  const files = file === undefined ? [] : [resolve(file)];
  const command = [
    ...program,
    "run",
    ...files.flatMap((path) => ["--config", path]),
    ...argumentsFrom(flags, settings),
  ];
  const watchdog = !systemdIsOld();
  const unit = serviceUnit({ ...flags, config, command, watchdog, reads: [...program, ...files] });
  print(flags, { unit }, unit.trimEnd());
  if (!watchdog) note("the unit has no watchdog, which needs systemd 246 or later");
  for (const text of bridgeNeeds(config).notes) note(text);
  if (unwritten) note(`${USUAL_CONFIG} does not exist yet; write it with seahop init, then print the unit again`);
  if (stateDirectoryOf(config.dataDir) === null && !existsSync(config.dataDir)) {
    note(`make the data directory before the first start: install -d -m 750 -o ${flags.user} ${config.dataDir}`);
  }
}

export function define(command: Command): void {
  addConfigFlags(command.description(`print a hardened systemd unit for these flags (default: ${USUAL_CONFIG})`))
    .option("--user <name>", "the account that runs the agent", accountName, "seahop")
    .option("--serial-group <name>", "the group that may open serial ports", accountName, "dialout")
    .option("--json", "print JSON")
    .action(service);
}
