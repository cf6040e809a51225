/**
 * News from one node to another, about `node`. What its numbers mean depends on its kind:
 *
 * - `delivered`, `expired`: the reader's messages to `node` that have these sequence numbers.
 * - `wiped`: `node` has started afresh, with this epoch.
 * - `recall`: the sender takes back its message to `node`. A destination answers `had` or `stopped`.
 * - `ping`: the relays that it has passed, and `pong`: the ping's sequence number and then those relays.
 */
export interface Notice {
  kind: (typeof KINDS)[number];
  node: number;
  numbers: number[];
}

const KINDS = ["delivered", "expired", "wiped", "recall", "had", "stopped", "ping", "pong"] as const;
/** The first byte has two bits for the kind. This value says that the kind follows in a byte of its own. */
const LONG_KIND = 3;

export function encodeNotice({ kind, node, numbers }: Notice): Uint8Array {
  const code = KINDS.indexOf(kind);
  const head = code < LONG_KIND ? [(code << 6) | node] : [(LONG_KIND << 6) | node, code];
  return Uint8Array.of(...head, ...numbers.flatMap((number) => [number >> 8, number & 0xff]));
}

/** Null for a kind that this release does not know. */
export function decodeNotice(payload: Uint8Array): Notice | null {
  const long = payload[0] >> 6 === LONG_KIND;
  const kind: Notice["kind"] | undefined = KINDS[long ? payload[1] : payload[0] >> 6];
  const numbers: number[] = [];
  for (let at = long ? 2 : 1; at + 1 < payload.length; at += 2) numbers.push((payload[at] << 8) | payload[at + 1]);
  if (kind === undefined || (numbers.length === 0 && kind !== "ping")) return null;
  return { kind, node: payload[0] & 0x3f, numbers };
}
