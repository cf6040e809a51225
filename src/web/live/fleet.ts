import type { AgentStatus } from "../../agent/api/wire.js";
import type { FleetData, SentData, VehicleData } from "../../agent/fleet/data.js";
import type { NeighbourStatus, RouteStatus } from "../../network/status.js";
import { ageText } from "../../replay/words.js";

/** `silent`: it was heard of once, and no longer is. `stale`: it is heard of, and its position is old. */
export type Health = "fine" | "stale" | "silent" | "unheard";

/** All that is known of another node. */
export interface Member extends VehicleData {
  name: string;
  health: Health;
  lastHeardS: number | null;
  route: RouteStatus | undefined;
  neighbour: NeighbourStatus | undefined;
}

/** The agent's two answers, joined. Every panel draws from this. */
export interface Fleet {
  status: AgentStatus;
  data: FleetData;
  own: VehicleData | undefined;
  members: Member[];
  nameOf(id: number): string;
}

/** Sound in sea water. */
const METRES_PER_MS = 1.5;
/** A node without a route that has been quiet for this long is not just between two routes. */
const SILENT_S = 120;

function memberOf(id: number, status: AgentStatus, data: FleetData, name: string): Member {
  const vehicle = data.vehicles.find((other) => other.id === id) ?? { id, position: null, track: [], readings: [] };
  const route = status.routes.find(({ to }) => to === id);
  const messageAges = data.received.flatMap(({ from, ageS }) => (from === id ? [ageS] : []));
  const heardS = Math.min(status.fleet.find((other) => other.id === id)?.lastHeardS ?? Infinity, ...messageAges);
  const lastHeardS = heardS === Infinity ? null : heardS;
  const reachable = route !== undefined && !route.remembered;
  const silent = !reachable && heardS > SILENT_S;
  const health = silent ? (lastHeardS === null ? "unheard" : "silent") : vehicle.position?.stale ? "stale" : "fine";
  return { ...vehicle, name, health, lastHeardS, route, neighbour: status.neighbours.find((other) => other.id === id) };
}

export function fleetOf(status: AgentStatus, data: FleetData): Fleet {
  const nameOf = (id: number): string =>
    (id === status.id ? status.name : status.fleet.find((other) => other.id === id)?.name) ?? `node ${id}`;
  const known = [...status.fleet, ...status.neighbours, ...data.vehicles].map(({ id }) => id);
  const ids = [...new Set([...known, ...status.routes.map(({ to }) => to)])].filter((id) => id !== status.id);
  const members = ids.sort((a, b) => a - b).map((id) => memberOf(id, status, data, nameOf(id)));
  return { status, data, members, nameOf, own: data.vehicles.find(({ id }) => id === status.id) };
}

export function rangeOf({ travelMs, signal }: NeighbourStatus): number | null {
  return signal?.fix?.rangeM ?? (travelMs === null ? null : travelMs * METRES_PER_MS);
}

export function agoText({ ageS, ageIsLowerBound }: { ageS: number; ageIsLowerBound: boolean }): string {
  return `${ageIsLowerBound ? "over " : ""}${ageText(ageS)} ago`;
}

/** The nodes whose answer to a message, or to its recall, is still missing. */
export function awaited({ recall, receipt, state, notConfirmedBy }: SentData): number[] {
  if (recall !== null) return recall.unanswered;
  return receipt && state !== "cancelled" && state !== "superseded" ? notConfirmedBy : [];
}
