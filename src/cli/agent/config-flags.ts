import { type Command, Option } from "commander";
import { MODEM_NAMES } from "../../../firmware-bridge/registry.js";
import { BAUD_RANGE } from "../../agent/config/limits.js";
import type { AgentConfig } from "../../agent/config/schema.js";
import type { Draft, Settings } from "../../agent/config/settings.js";
import { ACCESS_MODES, MAX_NODE_ID, ORDERS } from "../../network/config.js";
import { wholeNumber } from "../options.js";

export interface ConfigFlags
  extends Partial<Pick<AgentConfig, "id" | "modem" | "port" | "baud" | "keyFile" | "order" | "access" | "listenOnly">> {
  data?: string;
  config?: string;
}

/** The four flags that are enough to join a network. */
export function addIdentityFlags(command: Command): Command {
  return command
    .option("--id <n>", `this node's id, 1 to ${MAX_NODE_ID}`, wholeNumber(1, MAX_NODE_ID))
    .option("--modem <name>", MODEM_NAMES.join(", "))
    .option("--port <path>", "the modem's serial port, or tcp://host:port")
    .option("--data <dir>", "the directory for queue, inbox, logs and socket");
}

export function addConfigFlags(command: Command): Command {
  return addIdentityFlags(command)
    .option("--config <file>", "a YAML or JSON config file; flags override it")
    .option(
      "--baud <rate>",
      "the serial line's speed (default: the modem's factory setting)",
      wholeNumber(...BAUD_RANGE),
    )
    .option("--key-file <file>", "the fleet key, from seahop keygen")
    .addOption(new Option("--order <order>", "how the queue is ordered (default: auto)").choices(ORDERS))
    .addOption(new Option("--access <mode>", "how the channel is shared (default: adaptive)").choices(ACCESS_MODES))
    .option("--listen-only", "start without transmitting");
}

export async function settingsFrom(flags: ConfigFlags): Promise<Settings> {
  return (await draftFrom(flags)).settings();
}

export async function draftFrom(flags: ConfigFlags): Promise<Draft> {
  // Not at the top, so that `run` has tuned the engine before the schemas load.
  const { loadDraft } = await import("../../agent/config/settings.js");
  const { id, modem, port, data, baud, keyFile, order, access, listenOnly } = flags;
  return loadDraft(flags.config, { id, modem, port, dataDir: data, baud, keyFile, order, access, listenOnly });
}

/** The same flags as arguments for `run`, with absolute paths. */
export function argumentsFrom(flags: ConfigFlags, { config }: Settings): string[] {
  const values = { ...config, data: config.dataDir };
  const names = ["id", "modem", "port", "data", "baud", "keyFile", "order", "access"] as const;
  const given = names.filter((name) => flags[name] !== undefined);
  const pairs = given.flatMap((name) => [name === "keyFile" ? "--key-file" : `--${name}`, String(values[name])]);
  return flags.listenOnly ? [...pairs, "--listen-only"] : pairs;
}
