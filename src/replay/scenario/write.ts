import { Document, isSeq, visit } from "yaml";
import { NODE_DEFAULTS } from "../../network/config.js";
import { writeOutput } from "../../text/write-file.js";
import { END_SLACK_MS, endOf, type Run, startOf } from "../fleet/runs.js";
import type { Survey } from "../survey.js";
import { Evidence, type Offer } from "./evidence.js";
import { geometryOf } from "./geometry.js";

type Entry = Record<string, unknown>;

/** Agents that were started together. */
const START_SLACK_MS = 10_000;

function seconds(ms: number): number {
  return Math.round(ms / 100) / 10;
}

function flowOf({ from, to, atMs, ttlS, priority }: Offer, amount: Entry): Entry {
  const options = { ...(ttlS !== NODE_DEFAULTS.ttlS && { ttlS }), ...(priority !== "normal" && { priority }) };
  return { from, to, startS: seconds(atMs), ...amount, ...options };
}

function trafficOf({ offers, flows, durationMs }: Evidence): Entry[] {
  if (offers !== null) return offers.map((offer) => flowOf(offer, { count: 1, bytes: Math.max(1, offer.bytes) }));
  return [...flows.values()].map(({ first, count, totalBytes, leastBytes }) => {
    const least = Math.max(1, leastBytes);
    const bytes = [least, Math.min(65_536, Math.max(least, Math.round((2 * totalBytes) / count) - least))];
    return flowOf(first, { everyS: Math.max(1, Math.round((durationMs - first.atMs) / count)) / 1000, bytes });
  });
}

/** A node is off before each start that its log shows, and after a log that ends long before the others. */
function eventsOf(runs: Run[], durationMs: number): Entry[] {
  const events = [...new Set(runs.map((run) => run.node))].flatMap((node) => {
    const own = runs.filter((run) => run.node === node).sort((a, b) => startOf(a) - startOf(b));
    const restarts = own.flatMap((run, index) => {
      if (!run.started || (index === 0 && startOf(run) < START_SLACK_MS)) return [];
      const offS = index === 0 ? 0 : seconds(endOf(own[index - 1]));
      return [
        { atS: offS, powerOff: node },
        { atS: Math.max(seconds(offS * 1000 + 100), seconds(startOf(run))), powerOn: node },
      ];
    });
    const endMs = Math.max(...own.map(endOf));
    return endMs < durationMs - END_SLACK_MS ? [...restarts, { atS: seconds(endMs), powerOff: node }] : restarts;
  });
  return events.sort((a, b) => a.atS - b.atS);
}

function settingsOf({ config }: Run, ids: Set<number>): Entry {
  const { modem, modemSettings, baud, transport, dutyCycle, tdma } = config;
  const slots = [...ids].every((id) => tdma.slots.includes(id)) && tdma.slots.every((id) => ids.has(id));
  const given = Object.entries({ ...tdma, slots: slots ? tdma.slots : null }).filter(([, value]) => value !== null);
  return {
    modem,
    ...(Object.keys(modemSettings ?? {}).length > 0 && { modemSettings }),
    ...(transport === "serial" ? { baud } : { transport }),
    ...(dutyCycle < 1 && { dutyCycle }),
    ...(config.access === "tdma" && given.length > 0 && { tdma: Object.fromEntries(given) }),
  };
}

function yamlOf(scenario: Entry, comment: string[]): string {
  const document = new Document(scenario, { aliasDuplicateObjects: false });
  document.commentBefore = comment.map((line) => ` ${line}`).join("\n");
  visit(document, {
    Collection(_key, node, ancestors): void {
      node.flow = ancestors.some(isSeq) || node.items.length === 0;
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}

/** Writes a scenario for `seahop sim` with the fleet's traffic, links and losses: JSON if the name ends so, else YAML. */
export function writeScenario(survey: Survey, path: string): { nodes: number; messages: number; unlogged: number[] } {
  const evidence = new Evidence(survey);
  const [run] = survey.runs;
  const { rangeM, nodes, links } = geometryOf(evidence, run.config.rangeM);
  const scenario = {
    ...settingsOf(run, evidence.nodes),
    rangeM,
    loss: 0,
    durationS: Math.ceil(evidence.durationMs / 1000) + 1,
    nodes,
    links,
    traffic: trafficOf(evidence),
    events: eventsOf(survey.runs, evidence.durationMs),
  };
  const unlogged = nodes.map(({ id }) => id).filter((id) => !evidence.logged.has(id));
  const comment = [
    `From the logs of a fleet that ran with --order ${run.config.order} --access ${run.config.access}.`,
    "Positions are fitted to measured travel times. Losses leave out collisions, which the simulator adds itself.",
    ...(evidence.offers === null ? ["There were too many messages to list: traffic is given by rates."] : []),
    ...(unlogged.length > 0
      ? [`No log of node ${unlogged.join(", ")}: links and traffic there are as the others saw them.`]
      : []),
  ];
  writeOutput(path, /\.json$/i.test(path) ? `${JSON.stringify(scenario)}\n` : yamlOf(scenario, comment));
  return {
    nodes: nodes.length,
    messages: [...evidence.flows.values()].reduce((all, { count }) => all + count, 0),
    unlogged,
  };
}
