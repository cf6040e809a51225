import type { AgentEvent } from "../../src/agent/api/wire.js";
import { MAX_TTL_S } from "../../src/network/config.js";
import { Harness, type HarnessOptions } from "../harness/harness.js";
import { type Random, randomBytes, randomInteger, seededRandom } from "../random.js";
import { type RunResult, SETTLE_MS } from "../results/result.js";
import type { Setup } from "../scenario/setup.js";

export interface ChaosOptions extends HarnessOptions {
  kills: number;
  unplugs: number;
  onProgress?(share: number): void;
}

export interface ChaosResult extends RunResult {
  kills: number;
  unplugs: number;
  /** Faults that struck within a moment of the node's sending, receiving or storing something. */
  aimed: number;
  /** Faults by node id. */
  struck: Record<number, number>;
  deliveredDuringFaults: number;
  /** The ids of accepted messages that never arrived. */
  missing: string[];
}

/** In the scenario's time. */
const GAP_MS = 20_000;
const AIM_WITHIN_MS = 30_000;
const MAX_UNPLUG_S = 20;
const RECOVER_WITHIN_MS = 3_600_000;
const MESSAGES_PER_FAULT = 2;
const LARGE_EVERY = 20;
const BUSY_EVENTS: ReadonlySet<string> = new Set(["queued", "received", "transmitted", "delivered", "dequeued"]);

/** Kills agents and pulls cables at random while every node sends to every other. */
class Chaos {
  private readonly random: Random;
  private readonly left: { kill: number; unplug: number };
  private readonly struck: Record<number, number> = {};
  private aimed = 0;
  private target: number | null = null;
  private sent = 0;

  constructor(
    private readonly harness: Harness,
    private readonly options: ChaosOptions,
  ) {
    this.random = seededRandom(harness.setup.seed, "chaos");
    this.left = { kill: options.kills, unplug: options.unplugs };
  }

  /** A fault at a random time mostly finds a node idle, so half of them wait until it is in the middle of something. */
  note(node: number, event: AgentEvent): void {
    if (node !== this.target || !BUSY_EVENTS.has(event.type)) return;
    this.aimed++;
    this.strike(node);
  }

  async run(): Promise<ChaosResult> {
    const { harness, random, options } = this;
    const faults = options.kills + options.unplugs;
    for (let made = 0; made < faults && !harness.interrupted; made++) {
      await harness.until((): boolean => false, 2 * GAP_MS * random());
      const { id } = harness.vehicles[randomInteger(random, 0, harness.vehicles.length - 1)];
      // A node that is still down from the last fault would hardly feel this one.
      await harness.until((): boolean => harness.vehicle(id).ready && harness.modems.modem(id).plugged);
      this.target = id;
      const waitMs = random() < 0.5 ? AIM_WITHIN_MS : 0;
      for (let count = 0; count < MESSAGES_PER_FAULT; count++) this.send();
      await harness.until((): boolean => this.target === null, waitMs);
      if (this.target !== null) this.strike(id);
      options.onProgress?.((made + 1) / faults);
    }
    const deliveredDuringFaults = harness.deliveries.tally().delivered;
    await harness.until((): boolean => harness.deliveries.settled(harness.nowMs()), RECOVER_WITHIN_MS);
    await harness.drain(SETTLE_MS);
    const lost = harness.deliveries.undelivered().filter(({ refused }): boolean => !refused);
    return {
      ...harness.result(),
      kills: options.kills - this.left.kill,
      unplugs: options.unplugs - this.left.unplug,
      aimed: this.aimed,
      struck: this.struck,
      deliveredDuringFaults,
      missing: lost.map(({ id }): string => id ?? "unanswered"),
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

  private send(): void {
    const { harness, random } = this;
    const ids = harness.vehicles.map(({ id }): number => id);
    const [from] = ids.splice(randomInteger(random, 0, ids.length - 1), 1);
    const to = ids[randomInteger(random, 0, ids.length - 1)];
    const bytes = ++this.sent % LARGE_EVERY === 0 ? randomInteger(random, 100, 300) : randomInteger(random, 8, 32);
    const payload = randomBytes(random, bytes);
    void harness.send({ atMs: harness.nowMs(), from, to, payload, ttlS: MAX_TTL_S, priority: "normal" });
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
