import { dirname } from "node:path";
import { InputError } from "../../firmware-bridge/errors.js";
import { transportOf } from "../../firmware-bridge/link/index.js";
import { bridgeNeeds } from "./bridges/needs.js";
import type { CheckedConfig } from "./config/schema.js";

export interface ServiceOptions {
  config: CheckedConfig;
  /** The program and its arguments, with absolute paths. */
  command: string[];
  /** Files and directories that the agent reads, beside those that the config names. */
  reads: string[];
  user: string;
  serialGroup: string;
  watchdog: boolean;
}

const WATCHDOG = [
  "# Restarts an agent that hangs. Its signs of life come from systemd-notify, which is a process of its own.",
  "WatchdogSec=120",
  "NotifyAccess=all",
];

const HARDENING = [
  "NoNewPrivileges=yes",
  "CapabilityBoundingSet=",
  "ProtectSystem=strict",
  "ProtectClock=yes",
  "ProtectControlGroups=yes",
  "ProtectHostname=yes",
  "ProtectKernelLogs=yes",
  "ProtectKernelModules=yes",
  "ProtectKernelTunables=yes",
  "ProtectProc=invisible",
  "LockPersonality=yes",
  "RestrictNamespaces=yes",
  "RestrictRealtime=yes",
  "RestrictSUIDSGID=yes",
  "SystemCallArchitectures=native",
  "SystemCallFilter=@system-service",
  "SystemCallFilter=~@privileged",
  "# An error and not a kill: Node probes for calls that it can do without.",
  "SystemCallErrorNumber=EPERM",
  "# MemoryDenyWriteExecute is left off, as Node compiles code while it runs.",
];

/** One word of a unit file, where `%` starts a specifier. */
function quote(word: string): string {
  if (/\p{Cc}/u.test(word)) throw new InputError(`${word} holds a control character, which a unit cannot; rename it`);
  const escaped = word.replaceAll("%", "%%");
  return /^[\w/.:=@+%-]+$/.test(word) ? escaped : `"${escaped.replace(/["\\]/g, "\\$&")}"`;
}

/** systemd makes a directory under /var/lib itself, with the right owner. */
export function stateDirectoryOf(dataDir: string): string | null {
  return /^\/var\/lib\/([\w./-]+)$/.exec(dataDir)?.[1] ?? null;
}

function deviceLines({ config: { port }, serialGroup }: ServiceOptions): string[] {
  if (transportOf(port) === "tcp") return ["PrivateDevices=yes"];
  return [
    "# The group alone decides: DeviceAllow would shut out an adapter whose kernel driver loads after the start.",
    `SupplementaryGroups=${serialGroup}`,
  ];
}

/** Each protection that would hide a path in use is relaxed just enough. */
function fileLines({ config, reads }: ServiceOptions): string[] {
  const { dataDir, port, keyFile, tcp } = config;
  const used = [...reads, dataDir, dirname(port), keyFile, tcp?.tokenFile, ...bridgeNeeds(config).reads];
  const uses = (place: RegExp): boolean => used.some((path) => place.test(`${path}/`));
  const state = stateDirectoryOf(dataDir);
  return [
    ...(state === null ? [`ReadWritePaths=${quote(dataDir)}`] : [`StateDirectory=${state}`, "StateDirectoryMode=0750"]),
    "UMask=0027",
    `ProtectHome=${uses(/^\/(home|root|run\/user)\//) ? "read-only" : "yes"}`,
    `PrivateTmp=${uses(/^(\/var)?\/tmp\//) ? "no" : "yes"}`,
  ];
}

/** A systemd unit that gives the agent what its config needs and little else. */
export function serviceUnit(options: ServiceOptions): string {
  const { config, command, user } = options;
  const { network, sharedMemory } = bridgeNeeds(config);
  const networked = config.tcp !== undefined || network || transportOf(config.port) === "tcp";
  const [program, ...words] = command.map(quote);
  const lines = [
    "# Printed by seahop service. Print it again after changing the port, the data directory, tcp, schemas or a bridge.",
    "[Unit]",
    "Description=seahop acoustic network agent",
    ...(networked ? ["After=network.target"] : []),
    `RequiresMountsFor=${quote(config.dataDir)}`,
    "# Nobody can reach a vehicle under water, so never stop restarting.",
    "StartLimitIntervalSec=0",
    "",
    "[Service]",
    "Type=exec",
    `ExecStart=${program} ${words.join(" ").replaceAll("$", "$$$$")}`,
    "Restart=always",
    "RestartSec=2",
    "TimeoutStopSec=15",
    ...(options.watchdog ? WATCHDOG : []),
    "SyslogIdentifier=seahop",
    `User=${user}`,
    "# A core dump would hold the fleet key.",
    "LimitCORE=0",
    ...fileLines(options),
    ...deviceLines(options),
    `RestrictAddressFamilies=AF_UNIX${networked ? " AF_INET AF_INET6 AF_NETLINK" : ""}`,
    ...(networked ? [] : ["IPAddressDeny=any"]),
    ...(sharedMemory ? [] : ["RemoveIPC=yes"]),
    ...HARDENING,
    "",
    "[Install]",
    "WantedBy=multi-user.target",
  ];
  return `${lines.join("\n")}\n`;
}
