import type { VirtualClock } from "../../firmware-bridge/clock.js";
import { RunError } from "../../firmware-bridge/errors.js";
import { FileJournal, type FileJournalOptions } from "../../src/agent/journal/index.js";
import type { NodeConfig } from "../../src/network/config.js";
import type { NodeEvent } from "../../src/network/events.js";
import type { InboxMessage } from "../../src/network/message.js";
import { MemoryStore, type Store } from "../../src/network/store.js";
import type { Channel } from "../channel/channel.js";
import { type Modems, virtualModems } from "../modems.js";
import { defineScenario } from "../scenario/load.js";
import type { ScenarioEvent, ScenarioInput, ScenarioNode } from "../scenario/schema.js";
import {
  directionsOf,
  faultOf,
  modemsOptions,
  nodeConfig,
  prepare,
  type RunChoices,
  SCENARIO_KEY,
  type Setup,
} from "../scenario/setup.js";
import { eventsInOrder } from "../scenario/traffic.js";
import { nodeDir } from "../workspace.js";
import { NodeClock } from "./node-clock.js";
import { SimNode } from "./sim-node.js";

export interface FleetOptions extends RunChoices {
  /** A directory. Each node's session logs go to `node-<id>/logs` in it. */
  logs?: string;
  /** Unless given, every log file is kept. */
  logLimits?: Pick<FileJournalOptions, "maxFileBytes" | "maxTotalBytes">;
  /** The fleet key, or each node's. */
  key?: Uint8Array | ((id: number) => Uint8Array | null);
  /** Goes over the config that the scenario gives each node. */
  config?: Partial<NodeConfig> | ((id: number) => Partial<NodeConfig>);
  /** Makes an empty store. A MemoryStore unless given. */
  store?(id: number): Store;
  /** Leaves messages in the inboxes, for the caller to acknowledge. */
  keepInbox?: boolean;
  /** Called from inside the node: it must not give any node an input. */
  onEvent?(nodeId: number, trueTimeMs: number, event: NodeEvent): void;
  /** Called as each message is taken from an inbox. Unless given, they collect in `received`. */
  onMessage?(nodeId: number, trueTimeMs: number, message: InboxMessage): void;
}

export interface ReceivedMessage extends InboxMessage {
  node: number;
  atMs: number;
}

const STEP_MS = 1000;

/** A scenario's nodes and events on virtual time, without its traffic. Time moves only when told to. */
export class Fleet {
  readonly clock: VirtualClock;
  readonly channel: Channel;
  readonly nodes: SimNode[];
  readonly received: ReceivedMessage[] = [];
  private readonly modems: Modems<VirtualClock>;
  private logTrouble: string | null = null;

  constructor(
    readonly setup: Setup,
    private readonly options: FleetOptions = {},
  ) {
    this.modems = virtualModems(modemsOptions(setup));
    this.clock = this.modems.clock;
    this.channel = this.modems.channel;
    this.nodes = setup.scenario.nodes.map((node: ScenarioNode): SimNode => this.makeNode(node));
    for (const node of this.nodes) node.powerOn();
    for (const event of eventsInOrder(setup.scenario))
      this.clock.after(event.atS * 1000, (): void => this.apply(event));
  }

  node(id: number): SimNode {
    return this.nodes[this.modems.all.indexOf(this.modems.modem(id))];
  }

  runFor(durationS: number): void {
    this.clock.advanceBy(durationS * 1000);
    this.checkLogs();
  }

  /** Looks once a second, and returns whether `done` came true within the limit. */
  runUntil(done: () => boolean, limitS: number): boolean {
    const untilMs = this.clock.nowMs() + limitS * 1000;
    while (!done()) {
      if (this.clock.nowMs() >= untilMs) return false;
      this.clock.advanceTo(Math.min(untilMs, this.clock.nowMs() + STEP_MS));
      this.checkLogs();
    }
    return true;
  }

  /** Stops every node, which completes its log. */
  close(): void {
    for (const node of this.nodes) node.powerOff();
    this.checkLogs();
  }

  /** A vehicle carries on without its log; a simulation that was asked for one has failed. */
  private checkLogs(): void {
    if (this.logTrouble !== null) throw new RunError(`${this.logTrouble}; free some space in ${this.options.logs}`);
  }

  private apply(event: ScenarioEvent): void {
    if (event.powerOff !== undefined) this.node(event.powerOff).powerOff();
    else if (event.powerOn !== undefined) this.node(event.powerOn).powerOn({ wipe: event.wipe });
    else if (event.link !== undefined) for (const change of directionsOf(event.link)) this.channel.changeLink(change);
    else this.node(event.node as number).modem.inject(faultOf(event));
  }

  private newLog(id: number): FileJournal | undefined {
    const { logs, logLimits } = this.options;
    if (logs === undefined) return undefined;
    return new FileJournal(nodeDir(logs, id), {
      maxTotalBytes: Number.POSITIVE_INFINITY,
      ...logLimits,
      synchronous: true,
      key: this.node(id).key,
      onTrouble: (text: string): void => {
        this.logTrouble ??= text;
      },
    });
  }

  private makeNode(node: ScenarioNode): SimNode {
    const { id } = node;
    const { setup, clock } = this;
    const {
      key = setup.scenario.fleetKey ? SCENARIO_KEY : null,
      config,
      store,
      keepInbox,
      onEvent,
      onMessage,
    } = this.options;
    const take = (message: InboxMessage): void => {
      if (onMessage) onMessage(id, clock.nowMs(), message);
      else this.received.push({ ...message, node: id, atMs: clock.nowMs() });
    };
    return new SimNode({
      clock,
      ownClock: new NodeClock(setup.scenario.clocks, node, setup.seed),
      modem: this.modems.modem(id),
      driver: setup.driver,
      config: { ...nodeConfig(setup, id), ...(typeof config === "function" ? config(id) : config) },
      key: typeof key === "function" ? key(id) : key,
      seed: setup.seed,
      newStore: (): Store => store?.(id) ?? new MemoryStore(),
      newLog: (): FileJournal | undefined => this.newLog(id),
      onEvent: (event: NodeEvent): void => onEvent?.(id, clock.nowMs(), event),
      onMessage: keepInbox ? null : take,
    });
  }
}

export async function createFleet(scenario: ScenarioInput, options: FleetOptions = {}): Promise<Fleet> {
  return new Fleet(await prepare(await defineScenario(scenario), options), options);
}
