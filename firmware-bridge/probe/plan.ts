import { PROBES, type Probe } from "./probes.js";

export interface Attempt {
  probe: Probe;
  baud: number;
  forMs: number;
}

export interface Known {
  modem?: string;
  baud?: number;
  transport: "serial" | "tcp";
  tcpPort?: number;
}

/** A sleeping EvoLogics takes 6 s to answer, and an NM3's bootloader holds the port for as long. */
const FIRST_MS = 6500;
const LIKELY_MS = 1000;
const UNLIKELY_MS = 500;

/** What to try, in order. It is empty for a modem that cannot be asked anything. */
export function planProbes({ modem, baud, transport, tcpPort }: Known): Attempt[] {
  const probes = PROBES.filter((probe) => modem === undefined || probe.modem === modem);
  const likely = probes.map((probe) => ({ probe, baud: baud ?? probe.bauds[0], forMs: LIKELY_MS }));
  const searched = baud === undefined && transport === "serial" ? probes : [];
  const unlikely = searched.flatMap((probe) =>
    probe.bauds.slice(1).map((other) => ({ probe, baud: other, forMs: UNLIKELY_MS })),
  );
  const atHome = likely.filter(({ probe }) => tcpPort !== undefined && probe.tcpPort === tcpPort);
  // The likely ones get a second round, for a modem that was receiving during the first.
  return [
    ...atHome,
    ...likely.map((attempt, at) => (at === 0 ? { ...attempt, forMs: FIRST_MS } : attempt)),
    ...likely.filter(({ probe }) => transport === "tcp" || !probe.rareOnSerial),
    ...unlikely,
  ];
}
