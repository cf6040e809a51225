import type { RejectReason } from "../events.js";
import { type DecodedFrame, decodeFrame } from "../frame/decode.js";
import { type Encryption, isSalted, looksEncrypted } from "../frame/encryption.js";
import { FRAME_VERSION, recordsOf } from "../frame/records.js";
import { describeVersion1, VERSION_1 } from "../frame/version-1.js";
import type { Events, Memory } from "../services.js";
import type { WarningCode } from "../status.js";

/** Why a frame that has the shape of one of seahop's cannot be read. `certain`: no other system's frame looks so. */
interface Mismatch {
  code: Extract<WarningCode, "other-version" | "wrong-key">;
  text: string;
  certain: boolean;
}

const UPGRADE = "sends frames of version 1, and this node reads version 2; upgrade seahop on every node";
const SAME_KEY = "give every node the same key file";

/** Opens and decodes each frame. Of one that cannot be read, it says why, and names a node that is set up otherwise. */
export class Screening {
  /** The senders of one doubtful frame each. A second is believed. */
  private readonly doubted: Map<number, string>;

  constructor(
    private readonly context: Memory & Events,
    private readonly encryption: Encryption | null,
  ) {
    this.doubted = context.remember("screening", () => new Map());
  }

  /** The frame, with its size on the air; or else why it was rejected. */
  read(bytes: Uint8Array): DecodedFrame | RejectReason {
    const opened = this.encryption === null ? bytes : this.encryption.open(bytes);
    const decoded = typeof opened === "string" ? opened : (decodeFrame(opened) ?? "foreign");
    if (typeof decoded !== "string") return this.encryption === null ? decoded : { ...decoded, bytes: bytes.length };
    const sender = bytes[0] & 0x3f;
    const mismatch = decoded === "replayed" ? null : this.mismatchOf(bytes);
    const believed = mismatch !== null && (mismatch.certain || this.doubted.get(sender) === mismatch.text);
    if (mismatch !== null) this.doubted.set(sender, mismatch.text);
    if (believed) this.context.warn(mismatch.code, `node ${sender} ${mismatch.text}`);
    const reason = believed && mismatch.code === "other-version" ? "other-version" : decoded;
    this.reject(reason, bytes, believed || decoded === "replayed" ? sender : null);
    return reason;
  }

  reject(reason: RejectReason, bytes: Uint8Array, sender: number | null): void {
    const { counters } = this.context;
    if (reason === "replayed") counters.framesReplayed++;
    else if (reason === "unauthentic") counters.framesUnauthentic++;
    else counters.framesForeign++;
    this.context.emit({ type: "rejected", reason, bytes: bytes.length, sender });
  }

  private mismatchOf(bytes: Uint8Array): Mismatch | null {
    // Only a frame that names its salt shows anything about the key, and every hello does.
    const encrypted = looksEncrypted(bytes) && isSalted(bytes);
    const version = bytes[0] >> 6;
    if (version === VERSION_1) {
      const greets = describeVersion1(bytes)?.records.some(({ type }) => type === "hello") === true;
      return greets || encrypted ? { code: "other-version", text: UPGRADE, certain: greets } : null;
    }
    if (version !== FRAME_VERSION) return null;
    if (encrypted) {
      const has = this.encryption === null ? "has a fleet key, and this node has none" : "has another fleet key";
      return { code: "wrong-key", text: `${has}; ${SAME_KEY}`, certain: false };
    }
    const greets = recordsOf(decodeFrame(bytes)?.records ?? [], "hello").length > 0;
    return greets ? { code: "wrong-key", text: `has no fleet key; ${SAME_KEY}`, certain: true } : null;
  }
}
