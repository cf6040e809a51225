import type { AgentEvent } from "../../src/agent/api/wire.js";
import type { RouteStatus } from "../../src/network/status.js";
import { printable } from "../../src/text/printable.js";

export type Session = Extract<AgentEvent, { type: "session" }>;

export interface Delivery {
  id: string;
  text: string;
  /** The nodes that it really passed through. */
  path: number[];
  atS: number;
}

export const SHIP = 1;

/** Follows the agents' events, and tells of routes and deliveries as they happen. */
export class Commentary {
  /** The ship's routes. */
  routes: RouteStatus[] = [];
  /** The ship's session with the most messages to choose from. */
  session: Session | null = null;
  readonly deliveries: Delivery[] = [];
  private readonly reach: Map<number, number> = new Map();
  private readonly told: Set<string> = new Set();
  /** For each node and message, the neighbour that handed it over. */
  private readonly cameFrom: Map<string, number> = new Map();
  private held: string[] | null = [];
  private tellsRoutes = true;

  constructor(private readonly say: (text: string) => void) {}

  /** Whether each of `nodes` nodes has a route to all the others. */
  connected(nodes: number): boolean {
    return this.reach.size === nodes && [...this.reach.values()].every((count: number) => count === nodes - 1);
  }

  note(node: number, event: AgentEvent, nowMs: number): void {
    const stamp = `${(nowMs / 1000).toFixed(0).padStart(6)} s  `;
    if (event.type === "routes") {
      this.noteRoutes(node, event.routes, stamp);
    } else if (event.type === "session" && node === SHIP) {
      if (event.problem.jobs.length > (this.session?.problem.jobs.length ?? 0)) this.session = event;
    } else if (event.type === "queued" && event.from !== null) {
      this.cameFrom.set(`${node} ${event.id}`, event.from);
    } else if (event.type === "delivered") {
      const { id, text = "" } = event.message;
      const path = this.pathOf(id, [event.via, node]);
      this.deliveries.push({ id, text, path, atS: Math.round(nowMs / 1000) });
      const line = `${stamp}${path.join(" > ").padEnd(15)}"${printable(text)}"`;
      if (this.held === null) this.say(line);
      else this.held.push(line);
    }
  }

  endRoutes(): void {
    this.tellsRoutes = false;
  }

  /** Deliveries are held back until their heading is out. */
  beginDeliveries(): void {
    for (const line of this.held ?? []) this.say(line);
    this.held = null;
  }

  private pathOf(id: string, tail: number[]): number[] {
    const before = this.cameFrom.get(`${tail[0]} ${id}`);
    return before === undefined || tail.includes(before) ? tail : this.pathOf(id, [before, ...tail]);
  }

  private noteRoutes(node: number, routes: RouteStatus[], stamp: string): void {
    this.reach.set(node, routes.length);
    if (node === SHIP) this.routes = routes;
    for (const { to, path } of routes) {
      const line = `node ${node} has a route to ${to}: ${path.join(" > ")}`;
      if (this.tellsRoutes && !this.told.has(line)) this.say(stamp + line);
      this.told.add(line);
    }
  }
}
