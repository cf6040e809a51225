import { type Envelope, NO_ENVELOPE, unwrap } from "../frame/envelope.js";
import { hash32 } from "../frame/hash.js";
import { BULK_BYTES, BULK_INDICES, FRAGMENT_BYTES } from "../frame/layout.js";
import { EVERYONE, messageId, type Numbered } from "../frame/records.js";
import type { FrameSizes } from "../services.js";
import type { Birth } from "./ages.js";

/** A whole message or one fragment: the unit that is queued, sent, acknowledged and retried. */
export interface Piece extends Numbered {
  rank: number;
  reliable: boolean;
  /** The message's body opens with an envelope. */
  enveloped: boolean;
  countOffTime: boolean;
  /** Null for a whole message. */
  offset: number | null;
  last: boolean;
  /** Of a long message that is sent as a transfer: the size of its whole body. */
  totalBytes: number | null;
  /** Raised by a node that is handed the same piece again, so that the next hop does not take it for a repeat. */
  lap: number;
  data: Uint8Array;
}

/** A piece, with how old it is and the running time at which it expires. */
export interface Dated extends Piece, Birth {
  expiresMs: number;
}

export const SEQUENCE_MODULUS = 65_536;
/** A message of more fragments than this is worth introducing to the next hop. */
const FEW_FRAGMENTS = 8;
/** A fragment leaves room for a long age, and on a later lap for that too. */
const AGE_ROOM_BYTES = 1;
const LAP_ROOM_BYTES = 2;

/** The content is part of the key, so that a number used again after a wrap or a wipe names another piece. */
export function pieceKey(piece: Piece): string {
  return `${messageId(piece)}/${piece.offset ?? "w"}/${hash32(piece.data).toString(36)}`;
}

/** How far `sequence` is ahead of `base`, the shorter way round; negative if behind. */
export function sequenceLead(sequence: number, base: number): number {
  return (((sequence - base) << 16) >> 16) | 0;
}

/** Just the fields of a piece, from anything that has them. */
export function pieceOf(piece: Piece): Piece {
  const { source, to, sequence, rank, reliable, enveloped, countOffTime, offset, last, totalBytes, lap, data } = piece;
  return { source, to, sequence, rank, reliable, enveloped, countOffTime, offset, last, totalBytes, lap, data };
}

/** The envelope, as far as this piece shows it: only a whole message and a first fragment do. */
export function envelopeOf(piece: Piece): Envelope {
  if ((piece.offset ?? 0) > 0) return NO_ENVELOPE;
  const { envelope, payload } = unwrap(piece);
  // The topic and the list may run on into the next fragment.
  return payload.length > 0 || piece.last ? envelope : { ...NO_ENVELOPE, notice: envelope.notice };
}

export function isNotice(piece: Piece): boolean {
  return piece.enveloped && envelopeOf(piece).notice;
}

/** A day-old abort is a wrong result, so for these the time that a holder is switched off counts too. */
export function countsOffTime(piece: Piece): boolean {
  return piece.countOffTime || piece.rank === 0 || piece.to === EVERYONE;
}

export function bulkFragmentBytes({ roomBytes }: FrameSizes): number {
  return roomBytes - BULK_BYTES;
}

/** Whether a piece can go as a bulk record, which needs it to fill a frame exactly. */
export function isBulk({ totalBytes, lap, offset, data }: Piece, sizes: FrameSizes): boolean {
  const step = bulkFragmentBytes(sizes);
  if (totalBytes === null || offset === null || lap > 0) return false;
  return data.length === step && offset % step === 0 && offset / step < BULK_INDICES;
}

function cut<Cut extends Piece>(piece: Cut, step: number): Cut[] {
  const pieces: Cut[] = [];
  for (let at = 0; at < piece.data.length; at += step) {
    const last = piece.last && at + step >= piece.data.length;
    pieces.push({ ...piece, offset: (piece.offset ?? 0) + at, last, data: piece.data.slice(at, at + step) });
  }
  return pieces;
}

/** Cuts a piece into fragments that fit a frame in the form that needs no introduction. */
export function cutSmall<Cut extends Piece>(piece: Cut, { pieceBytes }: FrameSizes): Cut[] {
  return cut(piece, pieceBytes - FRAGMENT_BYTES - AGE_ROOM_BYTES - (piece.lap > 0 ? LAP_ROOM_BYTES : 0));
}

/** Cuts a new message that is too large for a frame. */
export function cutMessage<Cut extends Piece>(whole: Cut, sizes: FrameSizes): Cut[] {
  const small = cutSmall(whole, sizes);
  if (small.length <= FEW_FRAGMENTS || !whole.reliable || whole.to === EVERYONE) return small;
  return cut({ ...whole, totalBytes: whole.data.length }, bulkFragmentBytes(sizes));
}
