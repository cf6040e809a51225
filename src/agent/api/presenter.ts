import type { NodeEvent } from "../../network/events.js";
import type { NodeStatus } from "../../network/status.js";
import { suggest } from "../../text/suggest.js";
import type { AgentClock } from "../clock.js";
import type { Log } from "../log.js";
import type { MessageTypes } from "../message-types.js";
import { ApiError } from "./api-error.js";
import type { AgentEvent, NamedStatus } from "./wire.js";

/** The node knows only ids, topics and bytes. This adds what the config knows: names of nodes, and types. */
export class Presenter {
  private mismatch: { text: string; atMs: number } | null = null;

  constructor(
    readonly types: MessageTypes,
    private readonly names: Record<string, string>,
    private readonly clock: AgentClock,
    private readonly log: Log,
  ) {}

  /** Warns of a message that was packed with another schema. Its sender may be many hops away. */
  hear(event: NodeEvent): void {
    const text = event.type === "delivered" ? this.types.mismatch(event.message) : null;
    if (text === null) return;
    this.mismatch = { text, atMs: this.clock.nowMs() };
    this.log.write("warning", "schemas-differ", text);
  }

  idOf(node: number | string): number {
    if (typeof node === "number") return node;
    const found = Object.entries(this.names).find(([, name]) => name.toLowerCase() === node.toLowerCase());
    if (found !== undefined) return Number(found[0]);
    const meant = suggest(node, [...Object.values(this.names), "all"]);
    const cure = meant === null || meant === node ? "give its id, or a name from the config" : `did you mean ${meant}?`;
    throw new ApiError("invalid", `no node has the name ${JSON.stringify(node.slice(0, 40))}; ${cure}`);
  }

  /** A sent message, transfer or broadcast, with a type's name as its topic. */
  titled<T extends { topic: string | null }>(item: T): T {
    return { ...item, topic: this.types.topicOf(item) };
  }

  event(event: NodeEvent): AgentEvent {
    return event.type === "delivered" ? { ...event, message: this.types.present(event.message) } : event;
  }

  status(status: NodeStatus): NamedStatus {
    const known = new Set([status.id, ...status.fleet.map(({ id }) => id)]);
    const unheard = Object.keys(this.names)
      .map((id) => ({ id: Number(id), lastHeardS: null, hops: null }))
      .filter(({ id }) => !known.has(id));
    const fleet = [...status.fleet, ...unheard].map(({ id, ...rest }) => ({ id, name: this.nameOf(id), ...rest }));
    const warnings: NamedStatus["warnings"] = [...status.warnings];
    if (this.mismatch !== null) {
      const agoS = (this.clock.nowMs() - this.mismatch.atMs) / 1000;
      warnings.push({ code: "schemas-differ", text: this.mismatch.text, agoS });
    }
    return {
      ...status,
      name: this.nameOf(status.id),
      fleet: fleet.sort((a, b) => a.id - b.id),
      transfers: status.transfers.map((transfer) => this.titled(transfer)),
      broadcasts: status.broadcasts.map((broadcast) => this.titled(broadcast)),
      warnings,
    };
  }

  private nameOf(id: number): string | null {
    return this.names[id] ?? null;
  }
}
