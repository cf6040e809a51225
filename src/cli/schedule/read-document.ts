import { z } from "zod";
import { CycleError, MachineGraph } from "../../scheduler/machine-graph.js";
import { SourceDocument } from "../../text/document.js";
import { checkSize, commonest, count, type Problem } from "./problem.js";

const DURATIONS = z.array(z.array(z.number().nullable()));
const NAMES = z.array(z.union([z.string(), z.number()]).transform(String)).optional();
const SCHEMA = z.strictObject({
  durations: DURATIONS,
  lags: z.array(z.array(z.number())).optional(),
  edges: z.array(z.tuple([z.int().min(0), z.int().min(0)])).nullish(),
  jobNames: NAMES,
  machineNames: NAMES,
  name: z.unknown().optional(),
  description: z.unknown().optional(),
});

/** JSON or YAML: `{durations, edges, …}`, or the rows of durations alone. */
export function readProblemDocument(file: string, text: string): Problem {
  const document = new SourceDocument(text, file);
  const bare = Array.isArray(document.value);
  const data: z.output<typeof SCHEMA> = bare ? { durations: document.check(DURATIONS) } : document.check(SCHEMA);
  const { durations, lags, jobNames, machineNames } = data;
  const machines = commonest(durations.map((row) => row.length));
  checkSize(file, durations.length, machines);
  checkRows(document, bare ? [] : ["durations"], durations, machines);
  const lists = [
    ["lags", lags, durations.length, "job"],
    ["jobNames", jobNames, durations.length, "job"],
    ["machineNames", machineNames, machines, "machine"],
  ] as const;
  for (const [key, list, length, noun] of lists) {
    if (list === undefined || list.length === length) continue;
    throw document.mistake([key], `has a length of ${list.length} for ${count(length, noun)}; give one for each`);
  }
  if (lags) checkRows(document, ["lags"], lags, machines);
  const edges = data.edges ?? undefined;
  if (edges) checkEdges(document, edges, machines);
  return { durations, lags, edges, jobNames, machineNames, notes: [] };
}

function checkRows(document: SourceDocument, path: string[], rows: (number | null)[][], machines: number): void {
  const orSkip = path[0] === "lags" ? "" : ", or null where the job skips the machine";
  for (const [job, row] of rows.entries()) {
    if (row.length !== machines) {
      const text = `has ${count(row.length, "time")} for ${count(machines, "machine")}; give one for each${orSkip}`;
      throw document.mistake([...path, job], text);
    }
    const machine = row.findIndex((time) => time !== null && time < 0);
    if (machine < 0) continue;
    throw document.mistake([...path, job, machine], `is ${row[machine]}, a negative time; give 0 or more${orSkip}`);
  }
}

function checkEdges(document: SourceDocument, edges: [number, number][], machines: number): void {
  for (const [at, edge] of edges.entries()) {
    const end = edge.findIndex((machine) => machine >= machines);
    if (end < 0) continue;
    throw document.mistake(["edges", at, end], `is ${edge[end]}; number the machines from 0 to ${machines - 1}`);
  }
  try {
    new MachineGraph(machines).loadEdges(machines, Int32Array.from(edges.flat()), edges.length);
  } catch (error) {
    if (!(error instanceof CycleError)) throw error;
    const { cycle } = error;
    const closing = edges.findLastIndex(([from, to]) => cycle.includes(from) && cycle[cycle.indexOf(from) + 1] === to);
    throw document.mistake(["edges", closing], `closes the cycle ${cycle.join(" -> ")}; remove one of its edges`);
  }
}
