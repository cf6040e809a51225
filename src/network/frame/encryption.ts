import { createCipheriv, createDecipheriv, createHash } from "node:crypto";
import type { RejectReason } from "../events.js";
import type { Clock, Memory } from "../services.js";
import type { Rows } from "../storage/write-batch.js";
import { CLEAR_BYTES, FRAME_VERSION, TAG_BYTES } from "./records.js";

const CIPHER = "aes-256-ccm";
/** Drawn at every boot and carried by each hello. No stored counter is trusted: disks get wiped, cloned and restored. */
export const SALT_BYTES = 8;
const FRAME_NUMBERS = 1 << 23;
const SALTS_KEPT = 64;
/** Each salt tried on a frame that names none is one more chance for a forgery. */
const SALTS_TRIED = 2;

interface PeerSalt {
  sender: number;
  salt: Uint8Array;
  /** The highest frame number accepted under it. */
  number: number;
  usedMs: number;
}

interface EncryptionState {
  salt: Uint8Array;
  number: number;
  /** By sender, the latest in use first. */
  peers: Map<number, PeerSalt[]>;
}

function nextSalt(seed: Uint8Array): Uint8Array {
  return new Uint8Array(createHash("sha256").update(seed).digest().subarray(0, SALT_BYTES));
}

function nonce(salt: Uint8Array, frame: Uint8Array): Uint8Array {
  return Uint8Array.of(...salt, frame[0], frame[1] & 0x7f, frame[2], frame[3]);
}

/** Whether the bytes have the shape of an encrypted frame. That shape is the same in every version. */
export function looksEncrypted(bytes: Uint8Array): boolean {
  const end = CLEAR_BYTES + (isSalted(bytes) ? SALT_BYTES : 0) + bytes[4] + TAG_BYTES;
  return bytes[4] > 0 && end <= bytes.length && bytes.subarray(end).every((byte) => byte === 0);
}

/** Whether an encrypted frame names its salt, so that the right key is all that is needed to open it. */
export function isSalted(bytes: Uint8Array): boolean {
  return bytes[1] >= 0x80;
}

/** Encrypts and authenticates frames under the fleet key, and rejects replays. */
export class Encryption {
  private readonly state: EncryptionState;

  constructor(
    private readonly context: Clock & Memory & Rows,
    private readonly key: Uint8Array,
    seed: Uint8Array,
  ) {
    this.state = context.remember("encryption", (): EncryptionState => {
      const peers = new Map<number, PeerSalt[]>();
      for (const peer of context.batch.load("salt").sort((a, b) => b.usedMs - a.usedMs)) {
        peers.set(peer.sender, [...(peers.get(peer.sender) ?? []), peer]);
      }
      return { salt: nextSalt(seed), number: 0, peers };
    });
  }

  close(frame: Uint8Array, withSalt: boolean): Uint8Array {
    const state = this.state;
    if (++state.number === FRAME_NUMBERS) Object.assign(state, { salt: nextSalt(state.salt), number: 1 });
    const { salt, number } = state;
    const length = frame.length - 1;
    const head = [frame[0], (withSalt ? 0x80 : 0) | (number >> 16), (number >> 8) & 0xff, number & 0xff, length];
    const clear = Uint8Array.of(...head, ...(withSalt ? salt : []));
    const cipher = createCipheriv(CIPHER, this.key, nonce(salt, clear), { authTagLength: TAG_BYTES });
    cipher.setAAD(clear, { plaintextLength: length });
    return Uint8Array.of(...clear, ...cipher.update(frame.subarray(1)), ...cipher.final(), ...cipher.getAuthTag());
  }

  open(bytes: Uint8Array): Uint8Array | RejectReason {
    const sender = bytes[0] & 0x3f;
    const withSalt = isSalted(bytes);
    const start = CLEAR_BYTES + (withSalt ? SALT_BYTES : 0);
    const end = start + bytes[4] + TAG_BYTES;
    if (bytes[0] >> 6 !== FRAME_VERSION || !looksEncrypted(bytes)) return "unauthentic";
    const known = this.state.peers.get(sender) ?? [];
    const salts = withSalt
      ? [new Uint8Array(bytes.subarray(CLEAR_BYTES, start))]
      : known.slice(0, SALTS_TRIED).map((peer) => peer.salt);
    for (const salt of salts) {
      const frame = this.decrypt(bytes.subarray(0, end), start, salt);
      if (frame === null) continue;
      const number = ((bytes[1] & 0x7f) << 16) | (bytes[2] << 8) | bytes[3];
      return this.admit({ sender, salt, number, usedMs: this.context.nowMs }, known) ? frame : "replayed";
    }
    return "unauthentic";
  }

  private decrypt(bytes: Uint8Array, start: number, salt: Uint8Array): Uint8Array | null {
    const decipher = createDecipheriv(CIPHER, this.key, nonce(salt, bytes), { authTagLength: TAG_BYTES });
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    decipher.setAAD(bytes.subarray(0, start), { plaintextLength: bytes[4] });
    try {
      return Uint8Array.of(bytes[0], ...decipher.update(bytes.subarray(start, -TAG_BYTES)), ...decipher.final());
    } catch {
      return null;
    }
  }

  private admit(heard: PeerSalt, known: PeerSalt[]): boolean {
    const same = known.find((peer) => Buffer.compare(peer.salt, heard.salt) === 0);
    if (Buffer.compare(heard.salt, this.state.salt) === 0 || (same && heard.number <= same.number)) return false;
    const peers = [heard, ...known.filter((peer) => peer !== same)];
    for (const oldest of peers.splice(SALTS_KEPT)) this.context.batch.remove("salt", oldest);
    this.state.peers.set(heard.sender, peers);
    this.context.batch.put("salt", heard);
    return true;
  }
}
