import type { Clock } from "../../firmware-bridge/clock.js";

/** All the waiting of one bench run. Every wait has a deadline, and one failure ends them all. */
export class Waiter {
  private readonly waits: Set<() => void> = new Set();
  private failure: Error | null = null;

  constructor(readonly clock: Clock) {}

  /** True as soon as `condition` holds, false after `timeoutMs`. It is tested now and at each `changed`. */
  until(condition: () => boolean, timeoutMs: number): Promise<boolean> {
    return new Promise((resolve, reject): void => {
      const look = (expired: boolean = false): void => {
        const met = condition();
        if (!met && !expired && this.failure === null) return;
        this.waits.delete(look);
        deadline.cancel();
        if (this.failure === null) resolve(met);
        else reject(this.failure);
      };
      const deadline = this.clock.after(timeoutMs, (): void => look(true));
      this.waits.add(look);
      look();
    });
  }

  async pause(durationMs: number): Promise<void> {
    await this.until((): boolean => false, durationMs);
  }

  changed(): void {
    for (const look of this.waits) look();
  }

  /** Every wait, now and later, rejects with the first error given. */
  abort(error: Error): void {
    this.failure ??= error;
    this.changed();
  }
}
