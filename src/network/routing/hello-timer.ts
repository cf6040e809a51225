import { type Clock, type FrameSizes, type Memory, NEVER, type Random, type Settings } from "../services.js";
import type { Links } from "./links.js";
import { isUnsettled, type Neighbour } from "./neighbour.js";

/** At rest a node is silent for this many times the length of its hello: a sixth of a per cent of its time. */
const REST_RATIO = 600;
const LEAST_REST_MS = 150_000;
/** With messages and no neighbour it calls this often instead, and with messages that have no route, a quarter as often. */
const SEARCH_RATIO = 36;
/** A neighbourhood spends at most one part in this many of its time on frames that carry nothing but routing. */
const SPACING_RATIO = 8;
const GROWTH = 3;
/** Gaps grow more slowly while a node has no link, or business with a neighbour. */
const PROMPT_GROWTH = 1.5;
const TYPICAL_HELLO_BYTES = 26;

interface HelloTimerState {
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
export class HelloTimer {
  private readonly state: HelloTimerState;
  private readonly helloAirtimeMs: number;

  constructor(
    private readonly context: Clock & Random & Memory & Settings & FrameSizes,
    private readonly links: Links,
    private readonly cycleMs: number,
  ) {
    this.helloAirtimeMs = Math.ceil(context.profile.airtimeMs([TYPICAL_HELLO_BYTES]));
    this.state = context.remember("hello-timer", () => ({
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
    const promptsMs = this.links.all().map((link) => (isUnsettled(link) ? link.promptMs : NEVER));
    return Math.max(this.state.notBeforeMs, Math.min(this.helloDueMs(), this.state.newsMs, ...promptsMs));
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

  /** Business has come up with a neighbour. If it `answers` by itself shortly, it is given time to. */
  prompt(link: Neighbour, answers: boolean): void {
    const { nowMs } = this.context;
    link.promptGapMs = 0;
    link.promptMs =
      nowMs +
      (answers ? this.roundMs() + 2 * this.spacingMs(this.context.roomBytes) : 0) +
      this.context.random(this.spreadMs());
  }

  /** This node has spoken for a neighbour's sake. Each time that does not settle it, the next waits longer. */
  served(link: Neighbour): void {
    link.promptGapMs = Math.min(
      4 * this.restMs(),
      Math.max(this.roundMs(), Math.round(PROMPT_GROWTH * link.promptGapMs)),
    );
    link.promptMs = this.context.nowMs + this.jitter(link.promptGapMs);
  }

  /** Under a fleet key, a frame that cannot be opened may be from a neighbour whose hello has not been heard. */
  strangerHeard(): void {
    const { state, context } = this;
    if (context.nowMs < state.strangerMs) return;
    state.strangerMs = context.nowMs + 2 * this.restMs();
    state.helloMs = Math.min(state.helloMs, context.nowMs + context.random(this.spreadMs()));
  }

  /** Keeps routing off the air for a while, though not past the silence that neighbours will put up with. */
  defer(durationMs: number): void {
    const { state, context } = this;
    const untilMs = Math.min(context.nowMs + durationMs, state.lastHelloMs + this.silenceMs);
    state.notBeforeMs = Math.max(state.notBeforeMs, untilMs);
  }

  helloSent(): void {
    const { state, context } = this;
    const growth = this.links.up().length > 0 ? GROWTH : PROMPT_GROWTH;
    state.intervalMs = Math.min(this.restMs(), Math.round(Math.max(state.intervalMs, this.shortestMs()) * growth));
    state.lastHelloMs = context.nowMs;
    state.helloMs = context.nowMs + this.jitter(state.intervalMs);
  }

  /** Routing records of this size went out; `more` are waiting. */
  spoke(bytes: number, more: boolean): void {
    const { state, context } = this;
    state.notBeforeMs = context.nowMs + this.jitter(this.spacingMs(bytes));
    state.newsMs = more ? context.nowMs : NEVER;
  }

  private helloDueMs(): number {
    const { helloMs, lastHelloMs } = this.state;
    if (!this.state.searching) return helloMs;
    // On the smallest frames a call is a hello, and then the table's digest in a frame of its own.
    const callMs = this.helloAirtimeMs * (this.context.roomBytes < TYPICAL_HELLO_BYTES ? 2 : 1);
    const searchMs = SEARCH_RATIO * callMs * (this.links.up().length > 0 ? 4 : 1);
    // Borrows the jitter of `helloMs`, so that two searching nodes do not call in step.
    return Math.min(helloMs, lastHelloMs + Math.round(0.75 * searchMs) + (helloMs % Math.round(searchMs / 2)));
  }

  /** The window over which neighbours that heard the same news spread their answers. */
  private spreadMs(): number {
    return 3 * (this.links.heardCount() + 1) * (this.helloAirtimeMs + 300);
  }

  /** The pause after this much routing. Under tdma there is none: the slot is this node's to use. */
  private spacingMs(bytes: number): number {
    const { profile, overheadBytes } = this.context;
    const airtimeMs = profile.airtimeMs([Math.min(profile.frameBytes, bytes + overheadBytes)]);
    return this.cycleMs > 0 ? 0 : Math.round(SPACING_RATIO * airtimeMs * this.links.heardCount());
  }

  /** Time enough for a neighbour to answer. */
  private roundMs(): number {
    return Math.max(this.shortestMs() + 2 * this.links.longestTravelMs(), this.cycleMs);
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
