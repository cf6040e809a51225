import { randomBytes } from "node:crypto";
import type { Server } from "node:http";
import { uptime } from "node:os";
import { messageOf, RunError } from "../../firmware-bridge/errors.js";
import { transportOf } from "../../firmware-bridge/link/index.js";
import type { NodeEvent } from "../network/events.js";
import type { NodeHost } from "../network/host.js";
import { VERSION } from "../text/version.js";
import { isLoopback } from "./api/access.js";
import { Presenter } from "./api/presenter.js";
import type { Backend } from "./api/routes.js";
import { createApiServer, listenTcp } from "./api/server.js";
import type { AgentStatus } from "./api/wire.js";
import { type Bridges, startBridges } from "./bridges/index.js";
import { claimDirectory, releaseDirectory } from "./claim.js";
import type { AgentClock } from "./clock.js";
import { nodeConfigOf, type Settings } from "./config/settings.js";
import { type Credentials, readCredentials } from "./credentials.js";
import { FileJournal } from "./journal/index.js";
import { legendOf } from "./journal/legend.js";
import { Log, type LogSink } from "./log.js";
import { Narrator } from "./narrator.js";
import { PortKeeper } from "./port-keeper.js";
import type { Station } from "./station.js";
import type { DiskStore } from "./store/disk-store.js";
import { openStore } from "./store/open-store.js";

/** A part that waits on a dead disk or port must not keep a failed agent from exiting. */
const STOP_STEP_MS = 5000;

/** A promise that is settled from outside. */
function deferred<T>(): { promise: Promise<T>; resolve(value: T): void } {
  let resolve!: (value: T) => void;
  const promise = new Promise<T>((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

async function withinDeadline(work: unknown, deadlineMs: number): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(() => reject(new Error(`a part did not close within ${deadlineMs / 1000} s`)), deadlineMs);
  });
  await Promise.race([work, late]).finally(() => clearTimeout(timer));
}

function describeFault(error: unknown): string {
  const place = error instanceof Error ? ` ${error.stack?.split("\n")[1]?.trim()}` : "";
  const cure = "start the agent again (its messages are on disk) and report this with its session log";
  return `the node failed (${messageOf(error)}${place}); ${cure}`;
}

/** The process around a node. It wires the parts together, and takes them apart again in reverse order. */
export class AgentProcess {
  tcpUrl: string | null = null;
  private readonly log: Log;
  private readonly presenter: Presenter;
  private readonly undo: (() => unknown)[] = [];
  private readonly ending = deferred<RunError | null>();
  private readonly assembled = deferred<void>();
  private stopping: Promise<void> | null = null;
  private failure: RunError | null = null;

  private constructor(
    private readonly settings: Settings,
    private readonly clock: AgentClock,
    sink: LogSink,
  ) {
    this.log = new Log(sink, settings.config.logs.level);
    this.presenter = new Presenter(settings.types, settings.config.names, clock, this.log);
  }

  /** Resolves once the API answers. The modem may come later. */
  static async start(settings: Settings, clock: AgentClock, sink: LogSink): Promise<AgentProcess> {
    const agent = new AgentProcess(settings, clock, sink);
    try {
      await agent.assemble(readCredentials(settings.config));
      agent.assembled.resolve();
      return agent;
    } catch (error) {
      await agent.stop();
      throw error;
    }
  }

  /** Resolves when the agent has stopped: with null if it was asked to, and otherwise with what went wrong. */
  get ended(): Promise<RunError | null> {
    return this.ending.promise;
  }

  stop(): Promise<void> {
    this.stopping ??= this.dismantle();
    return this.stopping;
  }

  private async assemble(credentials: Credentials): Promise<void> {
    const { id, modem, port, dataDir } = this.settings.config;
    const backend = deferred<Backend>();
    await this.listen(backend.promise, credentials.token);
    const journal = this.openJournal(credentials.key);
    const [{ Station }] = await Promise.all([
      import("./station.js"),
      transportOf(port) === "serial" && import("../../firmware-bridge/link/serial.js"),
    ]);
    const store = await openStore(dataDir, {
      report: (level, text): void => this.log.write(level, "store", text),
      shed: (): boolean => this.shed(journal),
      giveUp: (text: string): void => this.fail(text),
    });
    this.undo.push(() => store.close());
    const page = this.tcpUrl === null ? null : await import("./fleet/board.js");
    const station = this.startStation(Station, { store, journal, key: credentials.key }, store.takeLoss());
    const board = page && new page.FleetBoard({ ...this.settings, station, nowMs: (): number => this.clock.nowMs() });
    const { presenter, log } = this;
    station.subscribe((event) => presenter.hear(event));
    const bridges = await startBridges({ ...this.settings, credentials, station, store, presenter, log });
    this.undo.push(() => bridges.stop());
    backend.resolve({ station, board, presenter, status: (): AgentStatus => this.status(station, store, bridges) });
    const { queue, inbox } = station.status();
    const facts = [
      `${modem} on ${port}`,
      `${queue.length} queued`,
      `${inbox.length} in the inbox`,
      `data in ${dataDir}`,
    ];
    if (this.tcpUrl !== null) facts.push(`page and API at ${this.tcpUrl}`);
    this.log.write("info", "life", `seahop ${VERSION} is node ${id}: ${facts.join(", ")}`);
    for (const text of credentials.warnings) this.log.write("warning", "life", text);
  }

  private async listen(backend: Promise<Backend>, token: string | null): Promise<void> {
    const { dataDir, tcp } = this.settings.config;
    const local = createApiServer({ backend, log: this.log, rule: null });
    await claimDirectory(dataDir, local);
    this.undo.push(
      () => local.closeAllConnections(),
      () => releaseDirectory(dataDir, local),
    );
    if (!tcp) return;
    const remote: Server = createApiServer({ backend, log: this.log, rule: { loopback: isLoopback(tcp.host), token } });
    this.undo.push(() => remote.close().closeAllConnections());
    this.tcpUrl = await listenTcp(remote, tcp);
  }

  private openJournal(key: Uint8Array | null): FileJournal | undefined {
    const { dataDir, logs } = this.settings.config;
    if (!logs.sessions) return undefined;
    const onTrouble = (text: string): void => this.log.write("warning", "journal", text);
    const legend = legendOf(this.settings.config);
    const journal = new FileJournal(dataDir, { ...logs, key, onTrouble, legend, clock: this.clock });
    this.undo.push(() => journal.close(this.clock.nowMs()));
    return journal;
  }

  private shed(journal: FileJournal | undefined): boolean {
    const bytes = journal?.shed() ?? 0;
    if (bytes > 0) {
      this.log.write("warning", "shed", `the disk is full: deleted the oldest session log (${bytes} bytes)`);
    }
    return bytes > 0;
  }

  private startStation(
    Make: typeof Station,
    host: Pick<NodeHost, "store" | "journal" | "key">,
    salvaged: boolean,
  ): Station {
    const { clock, log, settings } = this;
    const { driver } = settings;
    const config = nodeConfigOf(settings);
    const line = { port: settings.config.port, baud: config.baud, stopBits: driver.stopBits, rtsLow: driver.rtsLow };
    const keeper = new PortKeeper(line, clock, log, (input) => station.tell(input));
    const narrator = new Narrator(log);
    const station: Station = new Make({
      host: { ...host, driver, write: (bytes: Uint8Array): void => keeper.write(bytes) },
      config,
      clock,
      seed: new Uint8Array(randomBytes(32)),
      salvaged,
      listener: (event: NodeEvent): void => {
        keeper.hear(event);
        narrator.hear(event);
      },
      failed: (error: unknown): void => this.fail(describeFault(error)),
    });
    this.undo.push(
      () => keeper.stop(),
      () => station.stop(),
    );
    const tellTime = (unixMs: number): void =>
      station.tell({ type: "wall-clock", unixMs, uptimeMs: Math.round(uptime() * 1000 * clock.speed) });
    this.undo.push(clock.watchWallClock(tellTime));
    keeper.start();
    return station;
  }

  private status(station: Station, store: DiskStore, bridges: Bridges): AgentStatus {
    const { port } = this.settings.config;
    return {
      ...this.presenter.status(station.status()),
      agent: { version: VERSION, port, tcpUrl: this.tcpUrl },
      store: store.status(),
      ...bridges.status(),
    };
  }

  private fail(text: string): void {
    this.failure ??= new RunError(text);
    // Not during the input that failed, nor while the agent is still being put together.
    void this.assembled.promise.then(() => setImmediate(() => this.stop()));
  }

  private async dismantle(): Promise<void> {
    for (let step = this.undo.pop(); step !== undefined; step = this.undo.pop()) {
      try {
        await withinDeadline(step(), STOP_STEP_MS);
      } catch (error) {
        this.log.write("warning", "life", `while stopping: ${messageOf(error)}`);
      }
    }
    this.log.flush();
    this.ending.resolve(this.failure);
  }
}
