import { MAX_TTL_S } from "../../src/network/config.js";
import type { Harness } from "../harness/harness.js";
import { type Random, randomBytes, randomInteger } from "../random.js";

export interface TrafficCounts {
  broadcasts: number;
  files: number;
  /** Messages that asked for a receipt. */
  receipts: number;
}

// Which message of the run each kind starts at, and how often it returns. The periods share no factor, so kinds combine.
const isBroadcast = (n: number): boolean => n % 7 === 2;
const wantsReceipt = (n: number): boolean => n % 5 === 2;
const isLong = (n: number): boolean => n % 19 === 0;
const isFile = (n: number): boolean => n % 101 === 4;

/** Messages from every node to every other, and the receipts that their senders still wait for. */
export class SoakTraffic {
  readonly counts: TrafficCounts = { broadcasts: 0, files: 0, receipts: 0 };
  /** By message id. */
  readonly unconfirmed: Map<string, { from: number; destinations: number[] }> = new Map();
  private sent = 0;

  constructor(
    private readonly harness: Harness,
    private readonly random: Random,
  ) {}

  send(): void {
    const { harness, random, counts } = this;
    const n = ++this.sent;
    const others = harness.vehicles.map(({ id }): number => id);
    const [from] = others.splice(randomInteger(random, 0, others.length - 1), 1);
    const to = isBroadcast(n) ? "all" : others[randomInteger(random, 0, others.length - 1)];
    const [least, most] = isFile(n) ? [1000, 3000] : isLong(n) ? [100, 300] : [8, 32];
    const payload = randomBytes(random, randomInteger(random, least, most));
    const receipt = wantsReceipt(n);
    counts.broadcasts += Number(to === "all");
    counts.files += Number(isFile(n));
    counts.receipts += Number(receipt);
    const offer = { atMs: harness.nowMs(), from, to, payload, receipt, ttlS: MAX_TTL_S, priority: "normal" } as const;
    void harness.send(offer).then((id: string | null): void => {
      if (receipt && id !== null) this.unconfirmed.set(id, { from, destinations: to === "all" ? others : [to] });
    });
  }

  /** Asks the senders, which remember only their latest messages. Resolves with whether every receipt is in. */
  async collectReceipts(): Promise<boolean> {
    for (const [id, { from, destinations }] of this.unconfirmed) {
      const vehicle = this.harness.vehicle(from);
      const status = vehicle.ready ? await vehicle.client.message(id).catch((): null => null) : null;
      if (destinations.every((node) => status?.confirmedBy.includes(node))) this.unconfirmed.delete(id);
    }
    return this.unconfirmed.size === 0;
  }
}
