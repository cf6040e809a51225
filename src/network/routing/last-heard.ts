import { SEEN_BYTES, SIZED_BYTES } from "../frame/layout.js";
import type { RecordOf } from "../frame/records.js";
import { AGE_MS } from "../frame/scales.js";
import { type Clock, type Memory, NEVER, type Settings } from "../services.js";

const MOST_TOLD = 3;
/** News of a node is passed on once it is this much later than what neighbours were last told. */
const NEWS_MS = 120_000;

/** When each node of the fleet was last known to be running: by its frames, its messages or a neighbour's word. */
export class LastHeard {
  private readonly nodes: Map<number, { atMs: number; toldMs: number }>;

  constructor(private readonly context: Clock & Memory & Settings) {
    this.nodes = context.remember("last-heard", () => new Map());
  }

  ids(): number[] {
    return [...this.nodes.keys()];
  }

  /** Null if never. */
  atMs(id: number): number | null {
    const atMs = this.nodes.get(id)?.atMs ?? -NEVER;
    return atMs === -NEVER ? null : atMs;
  }

  /** With a null time, all that is known is that the node exists. */
  note(id: number, atMs: number | null): void {
    if (id === this.context.id) return;
    const node = this.nodes.get(id) ?? { atMs: -NEVER, toldMs: -NEVER };
    node.atMs = Math.max(node.atMs, atMs ?? -NEVER);
    this.nodes.set(id, node);
  }

  /** `transitMs` is how long the record took to come. Ages are rounded up, so that no word gets fresher by going round. */
  read({ nodes }: RecordOf<"seen">, transitMs: number): void {
    for (const { id, age } of nodes) this.note(id, this.context.nowMs - AGE_MS.value(age) - Math.ceil(transitMs));
  }

  /** The news that fits, the most out of date first; null if there is none. */
  take(roomBytes: number): RecordOf<"seen"> | null {
    const most = Math.min(MOST_TOLD, Math.floor((roomBytes - SIZED_BYTES) / SEEN_BYTES));
    const news = [...this.nodes].filter(([, { atMs, toldMs }]) => atMs > toldMs + NEWS_MS);
    news.sort(([a, one], [b, other]) => Math.sign(one.toldMs - other.toldMs) || a - b).splice(Math.max(0, most));
    for (const [, node] of news) node.toldMs = node.atMs;
    const nodes = news.map(([id, { atMs }]) => ({ id, age: AGE_MS.ceiling(this.context.nowMs - atMs) }));
    return nodes.length === 0 ? null : { type: "seen", nodes };
  }
}
