import { messageOf, RunError } from "../../firmware-bridge/errors.js";
import { ApiError } from "../../src/agent/api/api-error.js";
import type { AgentEvent } from "../../src/agent/api/wire.js";
import { Client, isOutage, type ReceivedMessage } from "../../src/agent/client.js";
import { type Offer, requestOf } from "../scenario/traffic.js";
import { AgentProcess, type AgentProcessOptions } from "./agent-process.js";

export interface VehicleOptions extends Omit<AgentProcessOptions, "onReady"> {
  onEvent(event: AgentEvent): void;
  onMessage(message: ReceivedMessage): void;
}

interface Outgoing {
  offer: Offer;
  idempotencyKey: string;
  answer(id: string | null): void;
}

const POLL_S = 30;

/** An agent, and the software on its vehicle as the docs advise writing it: it repeats what a crash left unanswered. */
export class Vehicle {
  readonly id: number;
  readonly client: Client;
  readonly process: AgentProcess;
  /** Aborts when the present run of the agent ends. Null until the first is ready. */
  private session: AbortSignal | null = null;
  private readonly outbox: Outgoing[] = [];
  private sending = false;
  private sent = 0;
  private unacknowledged: number[] = [];

  constructor(private readonly options: VehicleOptions) {
    this.id = options.config.id;
    this.client = new Client({ dataDir: options.config.dataDir });
    this.process = new AgentProcess({ ...options, onReady: (signal) => this.during(signal, () => this.join(signal)) });
  }

  get ready(): boolean {
    return this.session?.aborted === false;
  }

  powerOn(wipe: boolean = false): void {
    // A wiped node numbers its inbox afresh.
    if (wipe && !this.ready) this.unacknowledged = [];
    this.process.start(wipe);
  }

  /** `answer` gets the message's id once it is on disk, or null if the agent refuses it. */
  send(offer: Offer, answer: Outgoing["answer"]): void {
    this.outbox.push({ offer, answer, idempotencyKey: `harness-${this.sent++}` });
    this.flush();
  }

  /** Runs `work`, again after each outage, for as long as this run of the agent lasts. */
  private async during(signal: AbortSignal, work: () => Promise<void>): Promise<void> {
    while (!signal.aborted) {
      try {
        return await work();
      } catch (error) {
        if (signal.aborted) return;
        if (!isOutage(error)) return this.options.onFailure(new RunError(`node ${this.id}: ${messageOf(error)}`));
        await new Promise((resolve) => setTimeout(resolve, 20));
      }
    }
  }

  private async join(signal: AbortSignal): Promise<void> {
    const events = await this.client.events({ signal });
    if (this.session !== signal) {
      this.session = signal;
      void this.during(signal, () => this.receive(signal));
      this.flush();
    }
    for await (const event of events) this.options.onEvent(event);
  }

  private async receive(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      // Settled first, so that whatever shows in the inbox again is the network's duplicate and not a second reading.
      if (this.unacknowledged.length > 0) await this.client.acknowledge(this.unacknowledged);
      if (signal.aborted) return;
      this.unacknowledged = [];
      const messages = await this.client.inbox({ waitS: POLL_S, signal });
      if (signal.aborted) return;
      this.unacknowledged = messages.map(({ serial }: ReceivedMessage): number => serial);
      for (const message of messages) this.options.onMessage(message);
    }
  }

  private flush(): void {
    if (this.sending || this.session === null || !this.ready || this.outbox.length === 0) return;
    this.sending = true;
    void this.during(this.session, () => this.sendNext()).then((): void => {
      this.sending = false;
      this.flush();
    });
  }

  private async sendNext(): Promise<void> {
    const { offer, idempotencyKey, answer } = this.outbox[0];
    const accepted = await this.client.send({ ...requestOf(offer), idempotencyKey }).catch((error: unknown) => {
      if (error instanceof ApiError && !isOutage(error)) return null;
      throw error;
    });
    this.outbox.shift();
    answer(accepted?.id ?? null);
  }
}
