import { hash32 } from "../frame/hash.js";
import { EVERYONE, type MessageRecord, messageBytes } from "../frame/records.js";
import type { Destination } from "../message.js";

/** A whole message or one fragment: the unit that is queued, sent, acknowledged and retried. */
export type Piece = Omit<MessageRecord, "type" | "via" | "life">;

type Numbered = Pick<Piece, "source" | "to" | "sequence">;

export const SEQUENCE_MODULUS = 65_536;

export function destinationOf(address: number): Destination {
  return address === EVERYONE ? "all" : address;
}

export function messageId({ source, to, sequence }: Numbered): string {
  return `${source}-${destinationOf(to)}-${sequence}`;
}

/** The content is part of the key, so that a number used again after a wrap or a wipe names another piece. */
export function pieceKey(piece: Piece): string {
  return `${messageId(piece)}/${piece.offset ?? "w"}/${hash32(piece.data).toString(36)}`;
}

/** How far `sequence` is ahead of `base`, the shorter way round; negative if behind. */
export function sequenceLead(sequence: number, base: number): number {
  return (((sequence - base) << 16) >> 16) | 0;
}

/** Just the fields of a piece, from anything that has them. */
export function pieceOf({ source, to, sequence, rank, reliable, enveloped, offset, last, lap, data }: Piece): Piece {
  return { source, to, sequence, rank, reliable, enveloped, offset, last, lap, data };
}

/** Cuts a piece into ones that fit `roomBytes` on any hop. A relay with smaller frames can cut a fragment again. */
export function cutToFit(piece: Piece, roomBytes: number): Piece[] {
  if (messageBytes(piece, 0, EVERYONE) <= roomBytes) return [piece];
  const step = (roomBytes - messageBytes({ ...piece, offset: 0, data: new Uint8Array() }, 0, EVERYONE)) & ~1;
  const pieces: Piece[] = [];
  for (let at = 0; at < piece.data.length; at += step) {
    const last = piece.last && at + step >= piece.data.length;
    pieces.push({ ...piece, offset: (piece.offset ?? 0) + at, last, data: piece.data.slice(at, at + step) });
  }
  return pieces;
}
