import { isNotice, type Piece } from "./piece.js";
import { isParked, type PieceState } from "./piece-state.js";

interface Indexed extends Piece {
  id: string;
  owed: boolean;
  state: PieceState;
}

/** Waiting pieces of one destination and priority, oldest first. Each `long` message, and `notices`, queue apart. */
export interface Lane<Entry> {
  to: number;
  rank: number;
  long: boolean;
  notices: boolean;
  pieces: Set<Entry>;
}

/** Fragments past this offset queue apart, so that a long message does not hold up a short one behind it. */
const LONG_OFFSET = 512;

function isLong({ offset, totalBytes }: Piece): boolean {
  return totalBytes !== null || (offset ?? 0) >= LONG_OFFSET;
}

function laneName(piece: Indexed): string | number {
  return isLong(piece)
    ? piece.id
    : (piece.to * 4 + piece.rank) * 3 + (isNotice(piece) ? 2 : Number(piece.offset !== null));
}

/** Views of the queue, so that no question about it costs a walk over all its pieces. */
export class QueueIndex<Entry extends Indexed> {
  private readonly lanesByName: Map<string | number, Lane<Entry>> = new Map();
  private readonly byMessage: Map<string, Set<Entry>> = new Map();
  private readonly parkedPieces: Set<Entry> = new Set();
  private readonly owedPieces: Set<Entry> = new Set();
  /** How many pieces of each message are not parked. */
  private readonly waiting: Map<string, number> = new Map();

  get waitingMessages(): number {
    return this.waiting.size;
  }

  /** Their order depends on history that a snapshot does not hold, so no decision may rest on it. */
  lanes(): Iterable<Lane<Entry>> {
    return this.lanesByName.values();
  }

  parked(): Entry[] {
    return [...this.parkedPieces];
  }

  owed(): Entry[] {
    return [...this.owedPieces];
  }

  piecesOf(id: string): Entry[] {
    return [...(this.byMessage.get(id) ?? [])];
  }

  waitingPieces(id: string): number {
    return this.waiting.get(id) ?? 0;
  }

  add(piece: Entry): void {
    const { id, to, rank } = piece;
    this.byMessage.set(id, (this.byMessage.get(id) ?? new Set<Entry>()).add(piece));
    if (piece.owed) this.owedPieces.add(piece);
    if (isParked(piece)) {
      this.parkedPieces.add(piece);
      return;
    }
    this.waiting.set(id, this.waitingPieces(id) + 1);
    const lane = this.lanesByName.get(laneName(piece)) ?? {
      to,
      rank,
      long: isLong(piece),
      notices: isNotice(piece),
      pieces: new Set(),
    };
    this.lanesByName.set(laneName(piece), lane);
    lane.pieces.add(piece);
  }

  delete(piece: Entry): void {
    const siblings = this.byMessage.get(piece.id) as Set<Entry>;
    siblings.delete(piece);
    if (siblings.size === 0) this.byMessage.delete(piece.id);
    this.owedPieces.delete(piece);
    if (this.parkedPieces.delete(piece)) return;
    const left = this.waitingPieces(piece.id) - 1;
    if (left > 0) this.waiting.set(piece.id, left);
    else this.waiting.delete(piece.id);
    const lane = this.lanesByName.get(laneName(piece)) as Lane<Entry>;
    lane.pieces.delete(piece);
    if (lane.pieces.size === 0) this.lanesByName.delete(laneName(piece));
  }
}
