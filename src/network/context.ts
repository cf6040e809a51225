import type { ModemProfile } from "../../firmware-bridge/modem.js";
import type { NodeConfig } from "./config.js";
import type { NodeEvent, WarningCode } from "./events.js";
import { hash32 } from "./frame/hash.js";
import { TRAIN_BYTES } from "./frame/layout.js";
import { ENCRYPTION_BYTES, FRAME_HEADER_BYTES } from "./frame/records.js";
import type { NodeHost } from "./host.js";
import {
  type Clock,
  type Events,
  type FrameSizes,
  type Memory,
  NEVER,
  type Random,
  type Settings,
} from "./services.js";
import type { Counters } from "./status.js";
import type { Table } from "./storage/rows.js";
import { WriteBatch } from "./storage/write-batch.js";
import type { StoreValue } from "./store.js";

const SOUND_M_PER_MS = 1.5;
const WARNING_REPEAT_MS = 600_000;

/** What a node is built from: a seed and the stored rows at boot, or the memory of a snapshot. */
export interface Origin {
  config: NodeConfig;
  nowMs: number;
  seed: Uint8Array;
  /** Rows may have been lost, so numbers that must not repeat jump ahead. */
  salvaged: boolean;
  rows: Map<Table, StoreValue[]>;
  memory: Map<string, unknown>;
}

function zeroCounters(): Counters {
  return {
    framesSent: 0,
    framesReceived: 0,
    framesDamaged: 0,
    framesForeign: 0,
    framesUnauthentic: 0,
    framesReplayed: 0,
    framesRefused: 0,
    noiseBytes: 0,
    airtimeMs: 0,
    routingAirtimeMs: 0,
    messagesAccepted: 0,
    messagesRefused: 0,
    messagesRelayed: 0,
    messagesDelivered: 0,
    messagesExpired: 0,
    duplicatesDropped: 0,
    retries: 0,
    sessions: 0,
  };
}

/** Provides the services of `services.ts`. Only the node and its wiring see it whole. */
export class Context implements Clock, Random, Memory, Events, Settings, FrameSizes {
  nowMs: number;
  readonly id: number;
  readonly config: NodeConfig;
  readonly seed: Uint8Array;
  readonly memory: Map<string, unknown>;
  readonly profile: ModemProfile;
  readonly keyed: boolean;
  readonly overheadBytes: number;
  readonly roomBytes: number;
  readonly pieceBytes: number;
  readonly rangeMs: number;
  readonly batch: WriteBatch;
  readonly counters: Counters;
  readonly warnings: Map<WarningCode, { text: string; atMs: number; saidMs: number }>;
  private readonly generator: number[];

  constructor(
    private readonly host: NodeHost,
    origin: Origin,
  ) {
    this.nowMs = origin.nowMs;
    this.config = origin.config;
    this.id = origin.config.id;
    this.seed = origin.seed;
    this.memory = origin.memory;
    this.profile = host.driver.profile(origin.config.modemSettings, origin.config.baud, origin.config.transport);
    this.keyed = host.key !== null;
    this.overheadBytes = FRAME_HEADER_BYTES + (this.keyed ? ENCRYPTION_BYTES : 0);
    this.roomBytes = this.profile.frameBytes - this.overheadBytes;
    this.pieceBytes = this.roomBytes - TRAIN_BYTES;
    this.rangeMs = Math.round(origin.config.rangeM / SOUND_M_PER_MS);
    this.counters = this.remember("counters", zeroCounters);
    this.warnings = this.remember("warnings", () => new Map());
    this.generator = this.remember("random", () => [1, 2, 3, 4].map((word) => hash32([...this.seed, this.id], word)));
    this.batch = new WriteBatch(this, host, origin.rows);
  }

  remember<State>(name: string, create: () => State): State {
    if (!this.memory.has(name)) this.memory.set(name, create());
    return this.memory.get(name) as State;
  }

  /** The sfc32 generator. */
  random(limit: number): number {
    const words = this.generator;
    const sum = (words[0] + words[1] + words[3]) >>> 0;
    words[0] = (words[1] ^ (words[1] >>> 9)) >>> 0;
    words[1] = (words[2] + (words[2] << 3)) >>> 0;
    words[2] = (((words[2] << 21) | (words[2] >>> 11)) + sum) >>> 0;
    words[3] = (words[3] + 1) >>> 0;
    return Math.floor((sum / 0x1_0000_0000) * limit);
  }

  emit(event: NodeEvent): void {
    this.host.journal?.event(event);
    this.host.emit(event);
  }

  withdraw(code: WarningCode): void {
    this.warnings.delete(code);
  }

  warn(code: WarningCode, text: string): void {
    const saidMs = this.warnings.get(code)?.saidMs ?? -NEVER;
    const say = this.nowMs - saidMs >= WARNING_REPEAT_MS;
    this.warnings.set(code, { text, atMs: this.nowMs, saidMs: say ? this.nowMs : saidMs });
    if (say) this.emit({ type: "warning", code, text });
  }
}
