import { NEVER } from "../services.js";

/** Where a piece stands in being sent. */
export type SendState =
  /** It has never been on the air. */
  | { readonly kind: "new" }
  /** It has come back round a loop, and waits for routes to settle before it goes again. */
  | { readonly kind: "delayed"; readonly untilMs: number }
  /** Its commit is still to succeed. On the air it would tell others that this node has what a restart can take away. */
  | { readonly kind: "unsaved"; readonly next: SendState }
  | { readonly kind: "awaiting-ack" }
  /** It has been on the air, or may have been before a restart, and no ack is awaited. */
  | { readonly kind: "aired" };

export type PieceState =
  | SendState
  /** A broadcast that every present neighbour has. It is kept until it expires, and resumes if a new one appears. */
  | { readonly kind: "parked"; readonly resume: SendState };

export const NEW: SendState = { kind: "new" };
export const AWAITING_ACK: SendState = { kind: "awaiting-ack" };
export const AIRED: SendState = { kind: "aired" };

interface HasState {
  readonly state: PieceState;
}

export function sendStateOf({ state }: HasState): SendState {
  return state.kind === "parked" ? state.resume : state;
}

export function isParked({ state }: HasState): boolean {
  return state.kind === "parked";
}

export function awaitsAck(piece: HasState): boolean {
  return sendStateOf(piece).kind === "awaiting-ack";
}

/** Some other node may have a copy from this one. */
export function wasAired(piece: HasState): boolean {
  return awaitsAck(piece) || sendStateOf(piece).kind === "aired";
}

/** The earliest time at which a piece may be sent. */
export function sendableMs({ state }: HasState): number {
  if (state.kind === "delayed") return state.untilMs;
  return state.kind === "new" || state.kind === "aired" ? 0 : NEVER;
}
