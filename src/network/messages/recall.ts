import type { Notice } from "../frame/notice.js";
import { EVERYONE, messageId } from "../frame/records.js";
import type { Clock, Events, Settings } from "../services.js";
import type { Departures } from "./departures.js";
import type { DuplicateFilter } from "./duplicate-filter.js";
import { answerLifeMs, type Notifier } from "./notifier.js";
import type { Dated } from "./piece.js";
import { wasAired } from "./piece-state.js";
import type { Queue } from "./queue.js";
import type { Reassembly } from "./reassembly.js";
import type { Recalled } from "./recalled.js";
import { destinationsOf, type OwnMessage, type SentStatus } from "./sent-status.js";

/** A recall lives as long as its message could, with this margin for the rounding of lifetimes, and at least this long. */
const LIFE_MARGIN = 1.5;
const LEAST_LIFE_MS = 600_000;
const URGENT = 0;
const HIGH = 1;

export interface RecallParts {
  departures: Departures;
  duplicates: DuplicateFilter;
  notifier: Notifier;
  queue: Queue;
  reassembly: Reassembly;
  recalled: Recalled;
  sentStatus: SentStatus;
}

/** Takes a message back. Any node may hold a copy, so the recall is an urgent broadcast, and is kept like one. */
export class Recall {
  constructor(
    private readonly context: Clock & Events & Settings,
    private readonly parts: RecallParts,
  ) {}

  start(id: string): void {
    const { departures, notifier, recalled, sentStatus } = this.parts;
    const message = sentStatus.get(id);
    if (message === undefined || message.answered !== null) return;
    const left = this.hasLeft(message);
    const progress = departures.progress(id);
    departures.abandon(id, "recalled", "the sender recalled it");
    sentStatus.close(id, "cancelled", "the sender recalled it", progress);
    sentStatus.answer(id, left ? [] : (destinationsOf(message) ?? [...message.fleet, EVERYONE]));
    if (!left) return;
    recalled.add(id, { arrivedMs: this.context.nowMs, ageMs: 0, ageIsLowerBound: false });
    const notice: Notice = { kind: "recall", node: message.to, numbers: [Number(id.split("-")[2])] };
    const lifeMs = Math.max(LEAST_LIFE_MS, Math.ceil(LIFE_MARGIN * message.lifeMs));
    notifier.notify(EVERYONE, notice, { rank: URGENT, lifeMs, recipients: message.recipients });
  }

  /** A recall has come in `carrier`. `listed`: the message was not for a list that leaves this node out. */
  heed({ node: to, numbers }: Notice, carrier: Dated, listed: boolean): void {
    const { source } = carrier;
    const { departures, duplicates, notifier, reassembly, recalled } = this.parts;
    for (const sequence of numbers) {
      const id = messageId({ source, to, sequence });
      recalled.add(id, carrier);
      departures.abandon(id, "recalled", "its source recalled it");
      reassembly.discard(id);
      if (to !== this.context.id && !(to === EVERYONE && listed)) continue;
      const had = duplicates.hasId(id);
      if (had) this.context.emit({ type: "recalled", id, from: source });
      const answer: Notice = { kind: had ? "had" : "stopped", node: to, numbers: [sequence] };
      notifier.notify(source, answer, { rank: HIGH, lifeMs: answerLifeMs(carrier) });
    }
  }

  /** Whether another node may have any of it. */
  private hasLeft({ key: id, state }: OwnMessage): boolean {
    const { departures, queue } = this.parts;
    const travelled = queue.piecesOf(id).some((piece) => wasAired(piece) || piece.from !== null);
    return state !== "queued" || departures.progress(id) > 0 || travelled;
  }
}
