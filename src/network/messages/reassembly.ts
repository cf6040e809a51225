import { messageId } from "../frame/records.js";
import { type Clock, type Memory, NEVER } from "../services.js";
import type { Rows } from "../storage/write-batch.js";
import { type Piece, pieceOf } from "./piece.js";

const MAX_FRAGMENTS = 32_768;
/** Past this, only messages already begun are continued, so that half-finished ones cannot block each other. */
const MAX_FRAGMENTS_TO_BEGIN = 24_576;
/** A holder's lifetime stands still while it is switched off, so fragments outstay theirs while there is room. */
const OUTSTAY_MS = 7 * 86_400_000;

interface FragmentRow extends Piece {
  offset: number;
  /** The sequence number with its wraps counted. */
  number: number;
  expiresMs: number;
}

export interface Partial {
  fragments: Map<number, FragmentRow>;
  bytes: number;
  /** NEVER until a fragment has told it. */
  totalBytes: number;
  expiresMs: number;
}

/** Fragments may overlap where relays cut the same message differently. */
function join({ fragments, totalBytes }: Partial): Uint8Array | null {
  const body = new Uint8Array(totalBytes);
  let end = 0;
  for (const { offset, data } of [...fragments.values()].sort((a, b) => a.offset - b.offset)) {
    if (offset > end || offset + data.length > totalBytes) return null;
    body.set(data, offset);
    end = Math.max(end, offset + data.length);
  }
  return end === totalBytes ? body : null;
}

/** Fragments addressed to this node, kept on disk until their message is whole. */
export class Reassembly {
  private readonly state: { partials: Map<string, Partial>; count: number };

  constructor(private readonly context: Clock & Memory & Rows) {
    this.state = context.remember("reassembly", () => ({ partials: new Map(), count: 0 }));
    for (const row of context.batch.load("fragment")) this.insert(row);
  }

  get empty(): boolean {
    return this.state.count === 0;
  }

  all(): Iterable<[string, Readonly<Partial>]> {
    return this.state.partials;
  }

  /** One fragment of each message. */
  samples(): FragmentRow[] {
    return [...this.state.partials.values()].map(({ fragments }) => fragments.values().next().value as FragmentRow);
  }

  bytesOf(id: string): number {
    return this.state.partials.get(id)?.bytes ?? 0;
  }

  hasRoom(fragment: Piece): boolean {
    return this.state.count < (this.state.partials.has(messageId(fragment)) ? MAX_FRAGMENTS : MAX_FRAGMENTS_TO_BEGIN);
  }

  /** Returns the whole message if this fragment completes it. */
  add(row: FragmentRow): Piece | null {
    const id = messageId(row);
    const fragments = this.state.partials.get(id)?.fragments;
    const [first] = fragments?.values() ?? [];
    const held = fragments?.get(row.offset)?.data;
    const differs = held?.some((byte, at) => at < row.data.length && byte !== row.data[at]);
    // What is held under this id was left over from before a wrap or a wipe.
    if (differs || (first && first.number !== row.number)) this.discard(id);
    else if (held && held.length >= row.data.length) return null;
    const partial = this.insert(row);
    this.context.batch.put("fragment", row);
    const data = partial.bytes >= partial.totalBytes ? join(partial) : null;
    if (data === null) return null;
    this.discard(id);
    return { ...pieceOf(row), offset: null, last: true, totalBytes: null, data };
  }

  /** Gives up the messages whose time is over, and returns a fragment of each. Late copies of one that `arrived` go soon. */
  expire(arrived: (id: string) => boolean): Piece[] {
    const expired: Piece[] = [];
    const outstayMs = this.state.count < MAX_FRAGMENTS_TO_BEGIN / 2 ? OUTSTAY_MS : 0;
    for (const [id, partial] of this.state.partials) {
      if (partial.expiresMs + (arrived(id) ? 0 : outstayMs) > this.context.nowMs) continue;
      const [first] = partial.fragments.values();
      expired.push(first);
      this.discard(id);
    }
    return expired;
  }

  private insert(row: FragmentRow): Partial {
    const { partials } = this.state;
    const partial = partials.get(messageId(row)) ?? { fragments: new Map(), bytes: 0, totalBytes: NEVER, expiresMs: 0 };
    partials.set(messageId(row), partial);
    const shorter = partial.fragments.get(row.offset);
    if (shorter === undefined) this.state.count++;
    partial.fragments.set(row.offset, row);
    partial.bytes += row.data.length - (shorter?.data.length ?? 0);
    partial.expiresMs = Math.max(partial.expiresMs, row.expiresMs);
    partial.totalBytes = row.last ? row.offset + row.data.length : (row.totalBytes ?? partial.totalBytes);
    return partial;
  }

  discard(id: string): void {
    for (const row of this.state.partials.get(id)?.fragments.values() ?? []) {
      this.context.batch.remove("fragment", row);
      this.state.count--;
    }
    this.state.partials.delete(id);
  }
}
