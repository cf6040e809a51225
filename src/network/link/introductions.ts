import { messageId, type Numbered, type RecordOf } from "../frame/records.js";
import type { Dated } from "../messages/piece.js";
import type { Clock, Memory } from "../services.js";

const REMEMBERED = 64;
/** A message is introduced again after this long, so that one with the same id a wrap later is not taken for it. */
const KNOWN_MS = 1_800_000;

interface Inbound {
  /** What every fragment of the message has in common. */
  common: Omit<Dated, "data">;
  fragmentBytes: number;
  /** How many of its fragments have come, and until when more are expected. */
  fragments: number;
  expectedMs: number;
}

interface Outbound {
  id: string;
  via: number;
  sentMs: number;
  known: boolean;
}

interface IntroductionsState {
  inbound: Map<string, Inbound>;
  /** The message that each handle was last introduced for, and whether the next hop acknowledged that. */
  outbound: Map<string, Outbound>;
}

/** A bulk record names its message by source and sequence alone, and means it on one link only. */
function handleOf(neighbour: number, { source, sequence }: Pick<Numbered, "source" | "sequence">): string {
  return `${neighbour}/${source}/${sequence}`;
}

function setLatest<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > REMEMBERED) map.delete(map.keys().next().value as string);
}

/**
 * The transfers that this node and its neighbours have introduced to each other. None is stored: a node that has
 * forgotten one refuses its fragments, and is introduced again.
 */
export class Introductions {
  private readonly state: IntroductionsState;

  constructor(private readonly context: Clock & Memory) {
    this.state = context.remember("introductions", () => ({ inbound: new Map(), outbound: new Map() }));
  }

  isKnown(message: Numbered, via: number): boolean {
    const entry = this.current(message, via);
    return entry?.known === true && entry.id === messageId(message);
  }

  /** Its handle stands for a message to another node, so its fragments must name it in full. */
  isTaken(message: Numbered, via: number): boolean {
    return (this.current(message, via)?.id ?? messageId(message)) !== messageId(message);
  }

  sent(message: Numbered, via: number): void {
    const entry = { id: messageId(message), via, sentMs: this.context.nowMs, known: false };
    setLatest(this.state.outbound, handleOf(via, message), entry);
  }

  acknowledged(message: Numbered, via: number): void {
    const entry = this.state.outbound.get(handleOf(via, message));
    if (entry?.id === messageId(message)) entry.known = true;
  }

  /** `via` no longer knows what it was told. */
  forgottenBy(via: number): void {
    for (const entry of this.state.outbound.values()) if (entry.via === via) entry.known = false;
  }

  heard(from: number, common: Inbound["common"], fragmentBytes: number): void {
    setLatest(this.state.inbound, handleOf(from, common), { common, fragmentBytes, fragments: 0, expectedMs: 0 });
  }

  /** The piece that a bulk record stands for; null if its message was not introduced. */
  pieceOf(record: RecordOf<"bulk">, from: number): Dated | null {
    const inbound = this.state.inbound.get(handleOf(from, record));
    if (inbound?.fragmentBytes !== record.data.length) return null;
    const offset = record.index * inbound.fragmentBytes;
    const leftBytes = (inbound.common.totalBytes ?? 0) - offset - record.data.length;
    return leftBytes < 0 ? null : { ...inbound.common, offset, last: leftBytes === 0, data: record.data };
  }

  /** A fragment has come, `fresh` or again, and unless it completes the transfer more will have begun by `untilMs`. */
  expect(record: RecordOf<"bulk">, from: number, fresh: boolean, untilMs: number): void {
    const inbound = this.state.inbound.get(handleOf(from, record)) as Inbound;
    if (fresh) inbound.fragments++;
    const complete = (inbound.fragments + 1) * inbound.fragmentBytes > (inbound.common.totalBytes ?? 0);
    inbound.expectedMs = complete ? 0 : untilMs;
  }

  /** Until when more of a message is expected. Relaying it meanwhile would only collide with what is coming. */
  expectedMs(message: Numbered, from: number): number {
    const untilMs = this.state.inbound.get(handleOf(from, message))?.expectedMs ?? 0;
    return untilMs > this.context.nowMs ? untilMs : 0;
  }

  private current(message: Numbered, via: number): Outbound | undefined {
    const entry = this.state.outbound.get(handleOf(via, message));
    return entry && this.context.nowMs - entry.sentMs < KNOWN_MS ? entry : undefined;
  }
}
