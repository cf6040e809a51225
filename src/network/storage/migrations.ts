import { AIRED, AWAITING_ACK, NEW, type SendState } from "../messages/piece-state.js";
import { NEVER } from "../services.js";

interface FlaggedPiece {
  dueMs?: number;
  aired?: boolean;
  parked?: boolean;
}

function sendState({ dueMs, aired }: FlaggedPiece): SendState {
  if (dueMs === NEVER) return AWAITING_ACK;
  if (aired) return AIRED;
  return dueMs ? { kind: "delayed", untilMs: dueMs } : NEW;
}

/** A snapshot of release 0.1.0 has three fields where a queued piece now has its `state`. */
export function migrateSnapshot(memory: Map<string, unknown>): void {
  const { pieces } = memory.get("queue") as { pieces: Map<string, FlaggedPiece> };
  for (const piece of pieces.values()) {
    if ("state" in piece) continue;
    const resume = sendState(piece);
    Object.assign(piece, { state: piece.parked ? { kind: "parked", resume } : resume });
  }
}
