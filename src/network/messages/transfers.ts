import { unwrap } from "../frame/envelope.js";
import { destinationOf } from "../frame/records.js";
import { NEVER } from "../services.js";
import type { TransferStatus } from "../status.js";
import type { Departures } from "./departures.js";
import type { DuplicateFilter } from "./duplicate-filter.js";
import type { Piece } from "./piece.js";
import type { Queue } from "./queue.js";
import type { Partial, Reassembly } from "./reassembly.js";
import type { SentStatus } from "./sent-status.js";
import type { Pace, TransferMeter } from "./transfer-meter.js";

// Describes the fragmented messages that are under way, for `status`.

export interface TransferParts {
  departures: Departures;
  duplicates: DuplicateFilter;
  meter: TransferMeter;
  queue: Queue;
  reassembly: Reassembly;
  sentStatus: SentStatus;
}

type Known = Pick<TransferStatus, "direction" | "topic" | "bytes" | "doneBytes">;

function statusOf(id: string, piece: Piece, known: Known, pace: Pace, idleMs: number): TransferStatus {
  const { bytes } = known;
  const doneBytes = Math.min(bytes ?? NEVER, Math.round(known.doneBytes));
  const { bytesPerS } = pace;
  return {
    id,
    from: piece.source,
    to: destinationOf(piece.to),
    ...known,
    doneBytes,
    progress: bytes ? Math.floor((1000 * doneBytes) / bytes) / 1000 : null,
    bytesPerS: bytesPerS && Math.round(10 * bytesPerS) / 10,
    leftS: bytes !== null && bytesPerS ? Math.round((bytes - doneBytes) / bytesPerS) : null,
    idleS: idleMs / 1000,
  };
}

/** The first fragment holds the envelope, which gives the topic and is no part of the payload. */
function opening(first: Piece | undefined): { topic: string | null; envelopeBytes: number } {
  if (first === undefined) return { topic: null, envelopeBytes: 0 };
  const { envelope, payload } = unwrap(first);
  const topic = typeof envelope.topic === "string" && payload.length > 0 ? envelope.topic : null;
  return { topic, envelopeBytes: first.data.length - payload.length };
}

function incoming({ meter }: TransferParts, id: string, partial: Readonly<Partial>, nowMs: number): TransferStatus {
  const [piece] = partial.fragments.values();
  const { topic, envelopeBytes } = opening(partial.fragments.get(0));
  const bytes = partial.totalBytes === NEVER ? null : partial.totalBytes - envelopeBytes;
  const pace = meter.pace("in", id, nowMs);
  const known = { direction: "in" as const, topic, bytes, doneBytes: partial.bytes - envelopeBytes };
  return statusOf(id, piece, known, pace, nowMs - (pace.lastMs ?? meter.startedMs));
}

function outgoing(parts: TransferParts, id: string, ownId: number, nowMs: number): TransferStatus {
  const pieces = parts.queue.piecesOf(id);
  const own = pieces[0].source === ownId ? parts.sentStatus.get(id) : undefined;
  const pace = parts.meter.pace("out", id, nowMs);
  const sized = pieces.find(({ totalBytes, last }) => totalBytes !== null || last);
  const known: Known = own
    ? { direction: "out", topic: own.topic, bytes: own.bytes, doneBytes: own.bytes * parts.departures.progress(id) }
    : {
        direction: "relay",
        topic: opening(pieces.find(({ offset }) => offset === 0)).topic,
        bytes: sized ? (sized.totalBytes ?? (sized.offset ?? 0) + sized.data.length) : null,
        doneBytes: pace.movedBytes,
      };
  return statusOf(id, pieces[0], known, pace, nowMs - (pace.lastMs ?? pieces[0].arrivedMs));
}

/** `queued` names the fragmented messages in the queue. */
export function transfersOf(parts: TransferParts, queued: string[], ownId: number, nowMs: number): TransferStatus[] {
  const partials = [...parts.reassembly.all()].filter(
    ([id, { expiresMs }]) => expiresMs > nowMs && !parts.duplicates.hasId(id),
  );
  const arriving = new Set(partials.map(([id]) => id));
  return [
    ...queued.filter((id) => !arriving.has(id)).map((id) => outgoing(parts, id, ownId, nowMs)),
    ...partials.map(([id, partial]) => incoming(parts, id, partial, nowMs)),
  ];
}
