import { type Context, NEVER } from "../context.js";
import type { Links } from "./links.js";
import type { Neighbour } from "./neighbour.js";

/** At rest a node is silent for this many times the length of its hello: a third of a per cent of its time. */
const REST_RATIO = 300;
const LEAST_REST_MS = 150_000;
/** With messages and no neighbour it calls this often instead, and with messages that have no route, a quarter as often. */
const SEARCH_RATIO = 36;
/** A neighbourhood spends at most one part in this many of its time on frames that carry nothing but routing. */
const SPACING_RATIO = 4;
const GROWTH = 3;
const TYPICAL_HELLO_BYTES = 26;

interface BeaconState {
  intervalMs: number;
  lastHelloMs: number;
  helloMs: number;
  /** News should go by then. */
  newsMs: number;
  notBeforeMs: number;
  /** A frame that could not be opened may next bring a hello forward then. */
  strangerMs: number;
  /** Some queued message has no route. */
  searching: boolean;
}

/** When routing speaks: soon after news, ever more rarely without, and never so often as to crowd the channel. */
export class Beacon {
  private readonly state: BeaconState;
  private readonly helloAirtimeMs: number;

  constructor(
    private readonly context: Context,
    private readonly links: Links,
    private readonly cycleMs: number,
  ) {
    this.helloAirtimeMs = Math.ceil(context.profile.airtimeMs([TYPICAL_HELLO_BYTES]));
    this.state = context.remember("beacon", () => ({
      intervalMs: this.shortestMs(),
      lastHelloMs: context.nowMs,
      helloMs: context.nowMs + context.random(this.shortestMs() / 2),
      newsMs: NEVER,
      notBeforeMs: 0,
      strangerMs: 0,
      searching: false,
    }));
  }

  /** The longest that this node stays silent. */
  get silenceMs(): number {
    const { dutyCycle } = this.context.config;
    return Math.max(1.25 * this.restMs() + this.cycleMs, (2 * this.helloAirtimeMs) / dutyCycle);
  }

  /** When routing wants a frame of its own. */
  dueMs(searching: boolean): number {
    this.state.searching = searching;
    return Math.max(this.state.notBeforeMs, Math.min(this.helloDueMs(), this.state.newsMs));
  }

  /** A hello is near enough to ride on a frame that is going anyway. */
  helloNear(): boolean {
    const { lastHelloMs } = this.state;
    return this.context.nowMs - lastHelloMs >= 0.7 * (this.helloDueMs() - lastHelloMs);
  }

  news(): void {
    const { state, context } = this;
    if (state.newsMs === NEVER) state.newsMs = context.nowMs + context.random(this.spreadMs());
  }

  /** Routes changed. Follow-up hellos carry the table's digest, so that a neighbour that missed the change can ask. */
  unsettle(): void {
    const { state } = this;
    state.intervalMs = this.shortestMs();
    state.helloMs = Math.min(state.helloMs, this.context.nowMs + this.jitter(GROWTH * state.intervalMs));
    this.news();
  }

  /** A neighbour needs a word from this node. Each time that it does not help, the next waits twice as long. */
  prompt(link: Neighbour): void {
    const { nowMs } = this.context;
    if (nowMs < link.promptMs) return;
    if (nowMs - link.promptMs > 2 * this.restMs()) link.promptGapMs = 0;
    link.promptGapMs = Math.min(4 * this.restMs(), Math.max(this.spreadMs() / 2, 2 * link.promptGapMs));
    link.promptMs = nowMs + link.promptGapMs;
    this.news();
  }

  /** Under a fleet key, a frame that cannot be opened may be from a neighbour whose hello has not been heard. */
  strangerHeard(): void {
    const { state, context } = this;
    if (context.nowMs < state.strangerMs) return;
    state.strangerMs = context.nowMs + 2 * this.restMs();
    state.helloMs = Math.min(state.helloMs, context.nowMs + context.random(this.spreadMs()));
  }

  helloSent(): void {
    const { state, context } = this;
    const growth = this.links.up().length > 0 ? GROWTH : GROWTH / 2;
    state.intervalMs = Math.min(this.restMs(), Math.round(Math.max(state.intervalMs, this.shortestMs()) * growth));
    state.lastHelloMs = context.nowMs;
    state.helloMs = context.nowMs + this.jitter(state.intervalMs);
  }

  /** Routing records of this size went out; `more` are waiting. */
  spoke(bytes: number, more: boolean): void {
    const { state, context } = this;
    const airtimeMs = context.profile.airtimeMs([Math.min(context.profile.frameBytes, bytes + context.overheadBytes)]);
    // Under tdma the slot is this node's to use.
    const spacingMs = this.cycleMs > 0 ? 0 : Math.round(SPACING_RATIO * airtimeMs * this.links.heardCount());
    state.notBeforeMs = context.nowMs + this.jitter(spacingMs);
    state.newsMs = more ? context.nowMs : NEVER;
  }

  private helloDueMs(): number {
    const { helloMs, lastHelloMs } = this.state;
    if (!this.state.searching) return helloMs;
    const searchMs = SEARCH_RATIO * this.helloAirtimeMs * (this.links.up().length > 0 ? 4 : 1);
    // Borrows the jitter of `helloMs`, so that two searching nodes do not call in step.
    return Math.min(helloMs, lastHelloMs + Math.round(0.75 * searchMs) + (helloMs % Math.round(searchMs / 2)));
  }

  /** The window over which neighbours that heard the same news spread their answers. */
  private spreadMs(): number {
    return 3 * (this.links.heardCount() + 1) * (this.helloAirtimeMs + 300);
  }

  private shortestMs(): number {
    return Math.max(this.spreadMs(), 2 * this.context.rangeMs + 4 * this.helloAirtimeMs, this.cycleMs / 2);
  }

  private restMs(): number {
    return Math.max(
      LEAST_REST_MS,
      REST_RATIO * this.helloAirtimeMs,
      10 * this.helloAirtimeMs * this.links.heardCount(),
    );
  }

  private jitter(ms: number): number {
    return Math.round(0.75 * ms) + this.context.random(ms / 2);
  }
}
