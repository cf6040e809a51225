import type { AgentEvent } from "../../src/agent/api/wire.js";
import { Harness, type HarnessOptions } from "../harness/harness.js";
import { type Random, randomInteger, seededRandom } from "../random.js";
import { type RunResult, SETTLE_MS } from "../results/result.js";
import type { Setup } from "../scenario/setup.js";
import { SoakTraffic, type TrafficCounts } from "./traffic.js";

export interface ChaosOptions extends HarnessOptions {
  kills: number;
  unplugs: number;
  onProgress?(share: number): void;
}

export interface ChaosResult extends RunResult, TrafficCounts {
  kills: number;
  unplugs: number;
  /** Faults that struck within a moment of the node's sending, receiving or storing something. */
  aimed: number;
  /** Faults by node id. */
  struck: Record<number, number>;
  deliveredDuringFaults: number;
  /** The ids of accepted messages that never arrived. */
  missing: string[];
  /** The ids of messages whose sender never got every receipt. */
  unconfirmed: string[];
  storeWarnings: string[];
}

/** In the scenario's time. */
const GAP_MS = 20_000;
const AIM_WITHIN_MS = 30_000;
const MAX_UNPLUG_S = 20;
const RECOVER_WITHIN_MS = 3_600_000;
const MESSAGES_PER_FAULT = 2;
const RECEIPTS_EVERY_MS = 30_000;
const FAULTS_PER_RECEIPT_CHECK = 10;
const BUSY_EVENTS: ReadonlySet<string> = new Set(["queued", "received", "transmitted", "delivered", "dequeued"]);

/** Kills agents and pulls cables at random while every node sends to every other. */
class Chaos {
  private readonly random: Random;
  private readonly traffic: SoakTraffic;
  private readonly left: { kill: number; unplug: number };
  private readonly struck: Record<number, number> = {};
  private aimed = 0;
  private target: number | null = null;

  constructor(
    private readonly harness: Harness,
    private readonly options: ChaosOptions,
  ) {
    this.random = seededRandom(harness.setup.seed, "chaos");
    this.traffic = new SoakTraffic(harness, seededRandom(harness.setup.seed, "traffic"));
    this.left = { kill: options.kills, unplug: options.unplugs };
  }

  /** A fault at a random time mostly finds a node idle, so half of them wait until it is in the middle of something. */
  note(node: number, event: AgentEvent): void {
    if (node !== this.target || !BUSY_EVENTS.has(event.type)) return;
    this.aimed++;
    this.strike(node);
  }

  async run(): Promise<ChaosResult> {
    const { harness, random, options, traffic } = this;
    const faults = options.kills + options.unplugs;
    for (let made = 0; made < faults && !harness.interrupted; made++) {
      await harness.until((): boolean => false, 2 * GAP_MS * random());
      const { id } = harness.vehicles[randomInteger(random, 0, harness.vehicles.length - 1)];
      // A node that is still down from the last fault would hardly feel this one.
      await harness.until((): boolean => harness.vehicle(id).ready && harness.modems.modem(id).plugged);
      this.target = id;
      const waitMs = random() < 0.5 ? AIM_WITHIN_MS : 0;
      for (let count = 0; count < MESSAGES_PER_FAULT; count++) traffic.send();
      await harness.until((): boolean => this.target === null, waitMs);
      if (this.target !== null) this.strike(id);
      if (made % FAULTS_PER_RECEIPT_CHECK === 0) await traffic.collectReceipts();
      options.onProgress?.((made + 1) / faults);
    }
    const deliveredDuringFaults = harness.deliveries.tally().delivered;
    await harness.until((): boolean => harness.deliveries.settled(harness.nowMs()), RECOVER_WITHIN_MS);
    const receiptsByMs = harness.nowMs() + RECOVER_WITHIN_MS;
    while (!(await traffic.collectReceipts()) && harness.nowMs() < receiptsByMs && !harness.interrupted) {
      await harness.until((): boolean => false, RECEIPTS_EVERY_MS);
    }
    await harness.drain(SETTLE_MS);
    const lost = harness.deliveries.undelivered().filter(({ refused }): boolean => !refused);
    return {
      ...harness.result(),
      ...traffic.counts,
      kills: options.kills - this.left.kill,
      unplugs: options.unplugs - this.left.unplug,
      aimed: this.aimed,
      struck: this.struck,
      deliveredDuringFaults,
      missing: lost.map(({ id }): string => id ?? "unanswered"),
      unconfirmed: [...traffic.unconfirmed.keys()],
      storeWarnings: await this.storeWarnings(),
    };
  }

  private strike(node: number): void {
    const { left, random } = this;
    const kind = random() * (left.kill + left.unplug) < left.kill ? "kill" : "unplug";
    this.target = null;
    left[kind]--;
    this.struck[node] = (this.struck[node] ?? 0) + 1;
    this.harness.befall({ kind, node, forS: kind === "unplug" ? 1 + random() * MAX_UNPLUG_S : undefined });
  }

  /** A kill must never look like damage. */
  private async storeWarnings(): Promise<string[]> {
    const { harness } = this;
    await harness.until((): boolean => harness.vehicles.every(({ ready }): boolean => ready), RECOVER_WITHIN_MS);
    const statuses = await Promise.all(
      harness.vehicles.filter(({ ready }) => ready).map(({ client }) => client.status()),
    );
    return statuses.flatMap(({ id, store }) => store.warnings.map((text) => `node ${id}: ${text}`));
  }
}

export function runChaos(setup: Setup, options: ChaosOptions): Promise<ChaosResult> {
  let chaos: Chaos | undefined;
  const onEvent = (node: number, event: AgentEvent): void => chaos?.note(node, event);
  return Harness.run(setup, { ...options, onEvent }, (harness: Harness): Promise<ChaosResult> => {
    chaos = new Chaos(harness, options);
    return chaos.run();
  });
}
