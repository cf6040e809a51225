import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, existsSync, mkdirSync, openSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { messageOf, RunError } from "../../firmware-bridge/errors.js";
import type { AgentConfig } from "../../src/agent/config/schema.js";
import { withoutPtys } from "../ports/pty.js";
import { AGENT_OUTPUT_FILE } from "../workspace.js";

const BIN = join(dirname(createRequire(import.meta.url).resolve("seahop/package.json")), "dist", "bin", "seahop.js");
const CONFIG_FILE = "config.json";
/** Long enough for 62 agents starting together on a small computer. */
const READY_WITHIN_MS = 180_000;
const STOP_WITHIN_MS = 5000;

export interface AgentProcessOptions {
  config: AgentConfig;
  speed: number;
  timeOriginUnixMs: number;
  /** The API answers. `signal` aborts when this run of the agent ends. */
  onReady(signal: AbortSignal): void;
  /** It ended or hung without being told to. */
  onFailure(error: RunError): void;
}

/** One node's `seahop run`, across its kills and restarts. It exits by itself if the harness dies. */
export class AgentProcess {
  /** Whether it should be running. */
  wanted = false;
  private run: { child: ChildProcess; ending: AbortController } | null = null;
  private exited: Promise<void> = Promise.resolve();
  private wipeFirst = false;

  constructor(private readonly options: AgentProcessOptions) {}

  /** Starts it once any earlier run has gone. `wipe` empties the data directory of all but the logs. */
  start(wipe: boolean = false): void {
    if (this.wanted) return;
    this.wanted = true;
    this.wipeFirst ||= wipe;
    if (this.run === null) this.launch();
  }

  /** Resolves once the process has gone. */
  stop(signal: "SIGTERM" | "SIGKILL"): Promise<void> {
    this.wanted = false;
    if (this.run === null) return this.exited;
    const { child, ending } = this.run;
    ending.abort();
    child.kill(signal);
    const deadline = setTimeout((): void => void child.kill("SIGKILL"), STOP_WITHIN_MS);
    return this.exited.finally((): void => clearTimeout(deadline));
  }

  private prepareDirectory(): void {
    const { config } = this.options;
    mkdirSync(config.dataDir, { recursive: true });
    for (const name of this.wipeFirst ? readdirSync(config.dataDir) : []) {
      if (name !== "logs" && name !== AGENT_OUTPUT_FILE) rmSync(join(config.dataDir, name), { recursive: true });
    }
    this.wipeFirst = false;
    writeFileSync(join(config.dataDir, CONFIG_FILE), `${JSON.stringify(config, null, 2)}\n`);
  }

  private launch(): void {
    try {
      this.spawn();
    } catch (error) {
      const { config, onFailure } = this.options;
      onFailure(
        new RunError(`cannot start node ${config.id} (${messageOf(error)}); check the space in ${config.dataDir}`),
      );
    }
  }

  private spawn(): void {
    const { config, speed, timeOriginUnixMs, onReady } = this.options;
    this.prepareDirectory();
    const output = openSync(join(config.dataDir, AGENT_OUTPUT_FILE), "a");
    const flags = [
      "--config",
      join(config.dataDir, CONFIG_FILE),
      "--speed",
      speed,
      "--time-origin-ms",
      timeOriginUnixMs,
    ];
    const child = spawn(process.execPath, [BIN, "run", ...flags.map(String)], {
      stdio: withoutPtys(["ignore", output, output, "ipc"]),
    });
    closeSync(output);
    const ending = new AbortController();
    this.run = { child, ending };
    const slow = setTimeout((): void => this.fail(`was not ready within ${READY_WITHIN_MS / 1000} s`), READY_WITHIN_MS);
    child.once("message", (): void => {
      clearTimeout(slow);
      if (!ending.signal.aborted) onReady(ending.signal);
    });
    this.exited = new Promise<string>((resolve) => {
      child.on("error", (error: Error): void => resolve(`could not be run (${error.message})`));
      child.once("exit", (code, signal): void => resolve(`ended with ${signal ?? `status ${code}`}`));
    }).then((how: string): void => {
      clearTimeout(slow);
      this.run = null;
      if (!ending.signal.aborted) this.fail(how);
      else if (this.wanted) this.launch();
      ending.abort();
    });
  }

  private fail(how: string): void {
    const { config, onFailure } = this.options;
    const output = join(config.dataDir, AGENT_OUTPUT_FILE);
    const lines = existsSync(output) ? readFileSync(output, "utf8").trim().split("\n") : [];
    const last = lines.at(-1)?.slice(0, 300) || "nothing";
    onFailure(
      new RunError(
        `the agent of node ${config.id} ${how}, last saying: ${last}; --logs keeps its ${AGENT_OUTPUT_FILE}`,
      ),
    );
  }
}
