import type { ModemDriver } from "../../firmware-bridge/modem.js";
import { Client } from "./client.js";
import { AgentClock } from "./clock.js";
import type { AgentConfig } from "./config/schema.js";
import type { LogSink } from "./log.js";

export interface AgentOptions {
  /** A driver of your own, whose `name` is then the config's `modem`. */
  driver?: ModemDriver;
  /** Takes each line of the operational log. Unless given, nothing is printed. */
  log?: LogSink;
}

/** An agent inside your process. Commands and other programs reach it through its data directory as usual. */
export interface Agent {
  readonly client: Client;
  /** Where the page and API are, if `tcp` is set. */
  readonly tcpUrl: string | null;
  /** Resolves when the agent has stopped: with null after `stop`, and otherwise with what went wrong. */
  readonly ended: Promise<Error | null>;
  /** Frees the port and the data directory. */
  stop(): Promise<void>;
}

/** Resolves once messages are accepted, whether or not the modem is there yet. It installs no signal handler. */
export async function startAgent(config: AgentConfig, options: AgentOptions = {}): Promise<Agent> {
  // Loaded here, so that a program that wants only the client pays for neither the node nor the serial port.
  const [{ AgentProcess }, { settingsOf }] = await Promise.all([import("./agent.js"), import("./config/settings.js")]);
  const settings = await settingsOf(config, options.driver);
  const agent = await AgentProcess.start(settings, new AgentClock(), options.log ?? ((): void => {}));
  const client = new Client({ dataDir: settings.config.dataDir });
  return { client, tcpUrl: agent.tcpUrl, ended: agent.ended, stop: (): Promise<void> => agent.stop() };
}
