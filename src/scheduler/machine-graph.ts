export class CycleError extends RangeError {
  /** `cycle` lists machines in the direction of the edges, and ends where it starts. */
  constructor(readonly cycle: number[]) {
    super(`the edges form the cycle ${cycle.join(" -> ")}; remove one of its edges`);
  }
}

/**
 * The precedence graph of the machines, renumbered so that every edge runs upwards.
 * The rest of the scheduler uses these numbers; `labels` leads back to the caller's.
 */
export class MachineGraph {
  machines: number = 0;
  readonly labels: Int32Array;
  /** Machine i waits for `predecessors[firstEdge[i]]` up to, but without, `predecessors[firstEdge[i + 1]]`. */
  readonly firstEdge: Int32Array;
  readonly predecessors: Uint16Array;
  /** [to * machines + from], in the caller's numbers. */
  private readonly linked: Uint8Array;
  /** For each machine, how many of its predecessors have no number yet. */
  private readonly waitingFor: Int32Array;

  constructor(maxMachines: number) {
    this.labels = new Int32Array(maxMachines);
    this.firstEdge = new Int32Array(maxMachines + 1);
    this.predecessors = new Uint16Array((maxMachines * (maxMachines - 1)) >> 1);
    this.linked = new Uint8Array(maxMachines * maxMachines);
    this.waitingFor = new Int32Array(maxMachines);
  }

  loadChain(machines: number): void {
    this.machines = machines;
    for (let machine = 0; machine < machines; machine++) {
      this.labels[machine] = machine;
      this.firstEdge[machine + 1] = machine;
      if (machine > 0) this.predecessors[machine - 1] = machine - 1;
    }
  }

  loadEdges(machines: number, edges: Int32Array, edgeCount: number): void {
    const { linked, waitingFor } = this;
    this.machines = machines;
    linked.fill(0, 0, machines * machines);
    waitingFor.fill(0, 0, machines);
    for (let edge = 0; edge < edgeCount; edge++) {
      const from = edges[2 * edge];
      const to = edges[2 * edge + 1];
      if (!(this.isMachine(from) && this.isMachine(to))) {
        throw new RangeError(`edge ${edge} runs from ${from} to ${to}; use machine numbers from 0 to ${machines - 1}`);
      }
      waitingFor[to] += 1 - linked[to * machines + from];
      linked[to * machines + from] = 1;
    }
    for (let machine = 0; machine < machines; machine++) this.numberNext(machine);
  }

  private isMachine(value: number): boolean {
    return Number.isInteger(value) && value >= 0 && value < this.machines;
  }

  private numberNext(machine: number): void {
    const { machines, labels, linked, waitingFor } = this;
    let label = 0;
    while (label < machines && waitingFor[label] !== 0) label++;
    if (label === machines) throw new CycleError(this.findCycle());
    labels[machine] = label;
    waitingFor[label] = -1;
    for (let to = 0; to < machines; to++) waitingFor[to] -= linked[to * machines + label];
    let edge = this.firstEdge[machine];
    for (let before = 0; before < machine; before++) {
      if (linked[label * machines + labels[before]]) this.predecessors[edge++] = before;
    }
    this.firstEdge[machine + 1] = edge;
  }

  /** Every machine still waiting has a predecessor that waits too, so walking backwards must come round. */
  private findCycle(): number[] {
    const walk: number[] = [];
    let at = this.waitingFor.findIndex((count: number): boolean => count > 0);
    while (!walk.includes(at)) {
      walk.unshift(at);
      const row = at * this.machines;
      at = this.waitingFor.findIndex(
        (count: number, from: number): boolean => count > 0 && this.linked[row + from] > 0,
      );
    }
    return [at, ...walk.slice(0, walk.indexOf(at) + 1)];
  }

  /** The greatest of `values` over a machine's predecessors, or 0. */
  latestBefore(machine: number, values: Int32Array): number {
    const { predecessors, firstEdge } = this;
    let latest = 0;
    for (let edge = firstEdge[machine], end = firstEdge[machine + 1]; edge < end; edge++) {
      latest = Math.max(latest, values[predecessors[edge]]);
    }
    return latest;
  }
}
