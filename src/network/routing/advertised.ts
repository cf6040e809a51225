import { MAX_NODE_ID } from "../config.js";
import { hash32 } from "../frame/hash.js";
import { ENTRY_BYTES, entryBytes, ROUTES_BYTES } from "../frame/layout.js";
import type { RouteEntry, RoutesRecord, TableBucket } from "../frame/records.js";
import { TRAVEL_MS, TRIES } from "../frame/scales.js";
import type { FrameSizes, Memory, Settings } from "../services.js";
import { type Path, sameNodes } from "./paths.js";

type Table = Map<number, RouteEntry>;

/** Steps of the `TRIES` scale (15 % each) by which a cost must move to be mentioned. */
const MINOR_STEPS = 2;
/** From here (8 tries) a link is failing, and that is announced at once. */
const BAD_STEPS = 15;
const TRAVEL_STEPS = 3;

function idsOf(index: number): number[] {
  return [0, 1, 2, 3, 4, 5, 6, 7].map((bit) => index * 8 + bit);
}

const ALL_IDS: number[] = Array.from({ length: MAX_NODE_ID }, (_, index) => index + 1);

/**
 * Loop freedom needs neighbours to agree on paths, not on costs, so of a cost it covers only whether it is very bad.
 * It is salted with the frame counter, so that two tables that differ cannot go on looking alike.
 */
export function tableDigest(table: Table, salt: number, ids: readonly number[] = ALL_IDS): number {
  const fields = ids.flatMap((id) => {
    const entry = table.get(id);
    return entry ? [id, entry.before, Number(entry.tries >= BAD_STEPS), ...(entry.detour ?? [])] : [];
  });
  return hash32(fields, salt) & 0xff;
}

/** Covers only which destinations a table has, and which of them are barely in reach. */
export function reachDigest(table: Table, salt: number): number {
  return (
    hash32(
      ALL_IDS.flatMap((id) => (table.has(id) ? [id, Number(isFailing(table.get(id)))] : [])),
      salt,
    ) & 0x7f
  );
}

function isFailing(entry: RouteEntry | undefined): boolean {
  return (entry?.tries ?? 0) >= BAD_STEPS;
}

/** A neighbour's table as held here, in enough detail for it to tell which entries to send again. */
export function tableBuckets(table: Table, salt: number): TableBucket[] {
  return [0, 1, 2, 3, 4, 5, 6, 7]
    .map((index) => ({
      index,
      present: idsOf(index).reduce((bits, id) => (table.has(id) ? bits | (1 << (id & 7)) : bits), 0),
      digest: tableDigest(table, salt, idsOf(index)),
    }))
    .filter((bucket) => bucket.present !== 0);
}

export function applyEntry(table: Table, entry: RouteEntry): void {
  if (entry.before === 0) table.delete(entry.to);
  else table.set(entry.to, { ...entry, detour: entry.detour && [...entry.detour] });
}

interface AdvertisedState {
  /** What neighbours have been told. */
  told: Table;
  /**
   * Destinations whose entry should go soon, those whose new path can wait for any frame with room, and those whose new
   * cost can wait for a hello. On a fading channel paths move often, and frames of their own would crowd it.
   */
  urgent: number[];
  moved: number[];
  lazy: number[];
  /** Each hello repeats one entry in turn, which in time mends a cost that a neighbour missed. */
  repeated: number;
}

/** This node's table as its neighbours know it, and the entries that they still need. */
export class Advertised {
  private readonly state: AdvertisedState;

  constructor(
    private readonly context: Memory & Settings & FrameSizes,
    private readonly routes: () => Map<number, Path>,
  ) {
    this.state = context.remember("advertised", () => ({
      told: new Map(),
      urgent: [],
      moved: [],
      lazy: [],
      repeated: 0,
    }));
  }

  get urgent(): boolean {
    return this.state.urgent.length > 0;
  }

  get waiting(): boolean {
    return this.urgent || this.state.moved.length > 0;
  }

  /** Paths that have moved go at once after all. */
  hasten(): void {
    this.resend(this.state.moved);
  }

  /** Compares the routes with what was told. True if that made anything urgent. */
  review(): boolean {
    const { state } = this;
    const before = state.urgent.length;
    const changed: number[] = [];
    const moved: number[] = [];
    state.lazy = [];
    for (const to of new Set([...state.told.keys(), ...this.routes().keys()])) {
      const [told, entry] = [state.told.get(to), this.entry(to)];
      const steps = Math.abs((told?.tries ?? 0) - entry.tries);
      if (told === undefined || entry.before === 0 || isFailing(told) !== isFailing(entry)) changed.push(to);
      else if (told.before !== entry.before || String(told.detour) !== String(entry.detour)) moved.push(to);
      else if (steps >= MINOR_STEPS || Math.abs(told.travel - entry.travel) >= TRAVEL_STEPS) state.lazy.push(to);
    }
    state.moved = moved;
    this.resend(changed);
    return state.urgent.length > before;
  }

  resendAll(): void {
    this.resend([...this.state.told.keys()]);
  }

  /** Marks what a neighbour that holds these buckets lacks, or has wrong. */
  answer(buckets: TableBucket[], salt: number): void {
    const { told } = this.state;
    for (let index = 0; index < 8; index++) {
      const bucket = buckets.find((candidate) => candidate.index === index);
      const held = idsOf(index).filter((id) => ((bucket?.present ?? 0) >> (id & 7)) & 1);
      const agrees = bucket === undefined || tableDigest(told, salt, held) === bucket.digest;
      this.resend(idsOf(index).filter((id) => (held.includes(id) ? !agrees : told.has(id))));
    }
  }

  /** As many waiting entries as fit, those that have waited longest first. */
  take(roomBytes: number, salt: number, withLazy: boolean): RoutesRecord {
    const { state } = this;
    const waiting = [...state.urgent, ...state.moved, ...(withLazy ? [...state.lazy, ...this.nextToRepeat()] : [])];
    const entries: RouteEntry[] = [];
    let left = roomBytes - ROUTES_BYTES;
    for (const to of new Set(waiting)) {
      const entry = this.entry(to);
      if (entryBytes(entry) > left) continue;
      left -= entryBytes(entry);
      entries.push(entry);
      applyEntry(state.told, entry);
    }
    const unsent = (to: number): boolean => !entries.some((entry) => entry.to === to);
    state.urgent = state.urgent.filter(unsent);
    state.moved = state.moved.filter(unsent);
    state.lazy = state.lazy.filter(unsent);
    return {
      type: "routes",
      digest: tableDigest(state.told, salt),
      reach: reachDigest(state.told, salt),
      partial: this.urgent,
      entries,
    };
  }

  private nextToRepeat(): number[] {
    const { state } = this;
    const ids = [...state.told.keys()].sort((a, b) => a - b);
    if (ids.length === 0) return [];
    state.repeated = ids.find((id) => id > state.repeated) ?? ids[0];
    return [state.repeated];
  }

  /** Nearest first, so that each entry builds on one already sent. */
  private resend(ids: number[]): void {
    const hops = (to: number): number => this.routes().get(to)?.length ?? 0;
    const added = ids.filter((id) => id >= 1 && id <= MAX_NODE_ID).sort((a, b) => hops(a) - hops(b));
    this.state.urgent = [...new Set([...this.state.urgent, ...added])];
  }

  private entry(to: number): RouteEntry {
    const path = this.routes().get(to);
    if (path === undefined) return { to, before: 0, tries: 0, travel: 0, detour: null };
    const relays = path.slice(0, -1);
    const before = relays.at(-1)?.to ?? this.context.id;
    const branches = relays.length === 0 || sameNodes(relays, this.routes().get(before) ?? []);
    const explicit = !branches && ROUTES_BYTES + ENTRY_BYTES + relays.length <= this.context.pieceBytes;
    const hops = explicit ? path : path.slice(-1);
    return {
      to,
      before,
      tries: TRIES.code(hops.reduce((sum, hop) => sum + hop.tries, 0) / hops.length),
      travel: TRAVEL_MS.code(hops.reduce((sum, hop) => sum + hop.travelMs, 0) / hops.length),
      detour: explicit ? relays.map((hop) => hop.to) : null,
    };
  }
}
