import type { Body } from "../frame/envelope.js";
import { messageId } from "../frame/records.js";
import type { Clock, Memory, Random, Settings } from "../services.js";
import type { Row } from "../storage/rows.js";
import type { Rows } from "../storage/write-batch.js";
import { type Dated, SEQUENCE_MODULUS } from "./piece.js";
import type { Queue } from "./queue.js";

/** After a store has lost rows, numbers skip this many, since those just after the stored ones may have been used. */
const SALVAGE_SKIP = 128;

export interface NewMessage extends Body {
  to: number;
  rank: number;
  reliable: boolean;
  countOffTime: boolean;
  lifeMs: number;
}

/** Gives this node's own messages and notices their sequence numbers. */
export class Numbering {
  private readonly flows: Map<number, Row<"flow">>;

  constructor(
    private readonly context: Clock & Random & Memory & Settings & Rows,
    private readonly queue: Queue,
    salvaged: boolean,
  ) {
    this.flows = context.remember("flows", () => {
      const skip = salvaged ? SALVAGE_SKIP : 0;
      const flows = context.batch.load("flow").map(({ to, next }) => ({ to, next: (next + skip) % SEQUENCE_MODULUS }));
      if (salvaged) for (const flow of flows) context.batch.put("flow", flow);
      return new Map(flows.map((flow) => [flow.to, flow]));
    });
  }

  /** The message with the next number. A new flow starts anywhere, so that a wiped node is unlikely to meet its old ones. */
  next({ lifeMs, ...fields }: NewMessage): Dated {
    const { id: source, nowMs } = this.context;
    let sequence = this.flows.get(fields.to)?.next ?? this.context.random(SEQUENCE_MODULUS);
    while (this.queue.piecesOf(messageId({ source, to: fields.to, sequence })).length > 0) {
      sequence = (sequence + 1) % SEQUENCE_MODULUS;
    }
    const whole = { offset: null, last: true, totalBytes: null, lap: 0 };
    const birth = { arrivedMs: nowMs, ageMs: 0, ageIsLowerBound: false };
    return { source, sequence, expiresMs: nowMs + lifeMs, ...fields, ...whole, ...birth };
  }

  /** Uses a message's number up. */
  use({ to, sequence }: Dated): void {
    const flow = { to, next: (sequence + 1) % SEQUENCE_MODULUS };
    this.flows.set(to, flow);
    this.context.batch.put("flow", flow);
  }
}
