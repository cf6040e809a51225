import type { Clock } from "../../firmware-bridge/clock.js";
import type { ModemHost } from "../line/emulated-modem.js";
import type { Random } from "../random.js";

/** A host that gets each piece of the modem's output late, but in order. */
export class SlowHost implements ModemHost {
  private waiting: Uint8Array[] = [];

  constructor(
    private readonly host: ModemHost,
    private readonly clock: Clock,
    private readonly latencyS: readonly [number, number],
    private readonly random: Random,
  ) {}

  data(bytes: Uint8Array): void {
    const [leastS, mostS] = this.latencyS;
    const { waiting } = this;
    waiting.push(bytes);
    // Whichever timer comes first takes the oldest piece, which keeps both the order and the limits.
    this.clock.after(1000 * (leastS + this.random() * (mostS - leastS)), (): void => {
      if (waiting === this.waiting) this.host.data(waiting.shift() as Uint8Array);
    });
  }

  unplugged(): void {
    this.waiting = [];
    this.host.unplugged?.();
  }

  plugged(): void {
    this.host.plugged?.();
  }
}
