import { onTestFinished } from "vitest";
import { createFleet, type Fleet, type FleetOptions } from "../../hil/sim/fleet.js";
import type { NodeConfig } from "../../src/network/config.js";
import type { NodeEvent } from "../../src/network/events.js";
import type { SendRequest } from "../../src/network/message.js";
import type { WarningCode } from "../../src/network/status.js";

export type TestFleet = Fleet & { events: (NodeEvent & { node: number; atMs: number })[] };

/** Nodes 1, 2, … at these [x, y] places, hearing each other within 1200 m. Every event is kept. */
export async function fleetAt(places: number[][], scenario = {}, options: FleetOptions = {}): Promise<TestFleet> {
  const events: TestFleet["events"] = [];
  const nodes = places.map(([x, y = 0], index) => ({ id: index + 1, at: [x, y, 20] }));
  const fleet = await createFleet(
    { modem: "nm3", rangeM: 1200, loss: 0, nodes, ...scenario },
    { onEvent: (node, atMs, event) => void events.push({ ...event, node, atMs }), ...options },
  );
  onTestFinished(() => fleet.close());
  return Object.assign(fleet, { events });
}

/** A line of nodes in which only neighbours hear each other. */
export function chain(count: number, scenario = {}, options: FleetOptions = {}): Promise<TestFleet> {
  return fleetAt(
    Array.from({ length: count }, (_, index) => [index * 1000]),
    scenario,
    options,
  );
}

export function pathOf(fleet: Fleet, from: number, to: number): number[] | undefined {
  return fleet
    .node(from)
    .status()
    .routes.find((route) => route.to === to)?.path;
}

/** Runs until every powered node has a route to every other. */
export function converge(fleet: Fleet, limitS = 1800): void {
  const up = fleet.nodes.filter((node) => node.powered);
  const done = () => up.every((node) => up.every((other) => other === node || pathOf(fleet, node.id, other.id)));
  if (!fleet.runUntil(done, limitS)) throw new Error(`routes did not form within ${limitS} s`);
}

/** Sends text or bytes, and returns the message's id. */
export function send(
  fleet: Fleet,
  from: number,
  to: SendRequest["to"],
  content: string | Uint8Array,
  options: Partial<SendRequest> = {},
): string {
  const payload = typeof content === "string" ? new TextEncoder().encode(content) : content;
  const result = fleet.node(from).send({ to, payload, ...options });
  if (!result.ok) throw new Error(result.reason);
  return result.id;
}

export function stateOf(fleet: Fleet, id: string) {
  const node = fleet.node(Number.parseInt(id, 10));
  return node.network.message(node.nowMs(), id);
}

export function textsAt(fleet: Fleet, node: number): string[] {
  return fleet.received
    .filter((message) => message.node === node)
    .map(({ payload }) => Buffer.from(payload).toString());
}

export function cutLink(fleet: Fleet, a: number, b: number, loss = 1): void {
  fleet.channel.setLoss(a, b, loss);
  fleet.channel.setLoss(b, a, loss);
}

export const TRIANGLE = [[0], [800], [400, 700]];

/** Three nodes in range of each other, long after their routes have formed. */
export async function settledTriangle(options: FleetOptions = {}): Promise<TestFleet> {
  const fleet = await fleetAt(TRIANGLE, {}, options);
  converge(fleet);
  fleet.runFor(900);
  return fleet;
}

/** For a fleet with `keepInbox`. */
export function unreadAt(fleet: Fleet, node: number): string[] {
  return fleet
    .node(node)
    .inbox()
    .map(({ payload }) => Buffer.from(payload).toString());
}

/** Starts a node again with an empty data directory. */
export function wipe(fleet: Fleet, node: number): void {
  fleet.node(node).powerOff();
  fleet.node(node).powerOn({ wipe: true });
}

/** A line of nodes, long after their routes have formed. */
export async function settledChain(count: number, scenario = {}, options: FleetOptions = {}): Promise<TestFleet> {
  const fleet = await chain(count, scenario, options);
  converge(fleet);
  fleet.runFor(600);
  return fleet;
}

/** Cuts the power to these nodes for a time. */
export function switchOff(fleet: Fleet, ids: number[], forS: number): void {
  for (const id of ids) fleet.node(id).powerOff();
  fleet.runFor(forS);
  for (const id of ids) fleet.node(id).powerOn();
}

/** Starts an agent again, with these changes to its config. */
export function restart(fleet: Fleet, id: number, config: Partial<NodeConfig> = {}): void {
  const node = fleet.node(id);
  node.kill();
  node.config = { ...node.config, ...config };
  node.powerOn();
}

export function eventsAt(fleet: TestFleet, node: number, type: NodeEvent["type"]) {
  return fleet.events.filter((event) => event.node === node && event.type === type);
}

export function warningAt(fleet: Fleet, node: number, code: WarningCode): string | undefined {
  return fleet
    .node(node)
    .status()
    .warnings.find((warning) => warning.code === code)?.text;
}

/** Starts a node again with the numbers that its next messages to these destinations will get. */
export function renumber(fleet: Fleet, id: number, numbers: Record<number, number>): void {
  const node = fleet.node(id);
  node.kill();
  const flows = Object.entries(numbers).map(([to, next]) => [`flow/${to}`, { to: Number(to), next }] as const);
  node.store.commit(new Map(flows));
  node.powerOn();
}

/** The frames in which a node has sent a message. */
export function framesWith(fleet: TestFleet, node: number, id: string) {
  return eventsAt(fleet, node, "transmitted").filter(({ messages }) => messages.some((each) => each.id === id));
}

/** Runs in steps much shorter than a frame until `done`. */
export function stepUntil(fleet: Fleet, done: () => boolean, limitS = 120): void {
  for (let ranS = 0; !done(); ranS += 0.05) {
    if (ranS > limitS) throw new Error(`it did not happen within ${limitS} s`);
    fleet.runFor(0.05);
  }
}
