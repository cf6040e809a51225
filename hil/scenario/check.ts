import { MAX_TOPIC_BYTES } from "../../src/network/config.js";
import type { SourceDocument } from "../../src/text/document.js";
import type { KeyPath } from "../../src/text/mistake.js";
import type { Fading } from "../channel/fading.js";
import { total } from "../results/statistics.js";
import type { Flow, Scenario, ScenarioEvent, ScenarioLink, ScenarioNode } from "./schema.js";
import { sizeRange } from "./traffic.js";

/** The harness keeps every payload that it hands in. */
const MAX_OFFERED_MESSAGES = 500_000;
const MAX_OFFERED_BYTES = 128 << 20;
/** Published chances are rounded. */
const ROW_SUM_TOLERANCE = 0.011;

/** The mistakes that span several keys, which a schema does not see. */
class ScenarioCheck {
  private readonly ids: number[];
  private messages = 0;
  private bytes = 0;

  constructor(
    private readonly scenario: Scenario,
    private readonly source: SourceDocument,
  ) {
    this.ids = scenario.nodes.map((node: ScenarioNode): number => node.id);
  }

  run(): void {
    const { nodes, links, traffic, events, tdma, transport, modem } = this.scenario;
    this.water();
    for (const [index, node] of nodes.entries()) this.node(node, ["nodes", index]);
    for (const [index, link] of links.entries()) this.link(link, ["links", index]);
    for (const [index, flow] of traffic.entries()) this.flow(flow, ["traffic", index]);
    for (const [index, event] of events.entries()) this.event(event, ["events", index]);
    this.known(tdma.slots, ["tdma", "slots"]);
    const mute = this.ids.find((id: number): boolean => tdma.slots?.includes(id) === false);
    if (mute !== undefined) this.fail(["tdma", "slots"], `leaves out node ${mute}; give every node a slot`);
    if ((tdma.guardS ?? 0) >= (tdma.slotS ?? Number.POSITIVE_INFINITY)) {
      this.fail(["tdma", "guardS"], "fills the whole slot; make slotS longer than guardS");
    }
    if (transport === "tcp" && !offersTcp(modem)) {
      this.fail(["transport"], `is tcp, which ${modem} does not offer; use serial`);
    }
  }

  private fail(path: KeyPath, text: string): never {
    throw this.source.mistake(path, text);
  }

  private known(value: number | readonly number[] | "all" | undefined, path: KeyPath): void {
    if (value === undefined || value === "all") return;
    const stranger = [value].flat().find((id: number): boolean => !this.ids.includes(id));
    if (stranger !== undefined) {
      this.fail(path, `names ${stranger}, which is not a node; add it to nodes or choose from ${this.ids.join(", ")}`);
    }
  }

  private exactlyOne<Entry>(entry: Entry, keys: (keyof Entry & string)[], path: KeyPath): void {
    const given = keys.filter((key) => entry[key] !== undefined);
    if (given.length === 0) this.fail(path, `has no ${keys.join(" or ")}; give one of them`);
    if (given.length > 1) this.fail(path, `has both ${given[0]} and ${given[1]}; keep one of them`);
  }

  private water(): void {
    const { rangeM, interferenceM = rangeM, hostLatencyS: [leastS, mostS] = [0, 0], loss, fading } = this.scenario;
    if (interferenceM < rangeM) this.fail(["interferenceM"], `is less than rangeM; give at least ${rangeM}`);
    if (leastS > mostS) this.fail(["hostLatencyS"], `runs from ${leastS} down to ${mostS}; put the shorter time first`);
    if (fading !== undefined && loss > 0) this.fail(["fading"], "takes the place of loss; keep one of them");
    this.fading(fading, ["fading"]);
  }

  private fading(fading: Fading | undefined, path: KeyPath): void {
    if (fading === undefined) return;
    const states = fading.loss.length;
    const perState = `for each of the ${states} states in loss`;
    if (fading.next.length !== states) this.fail([...path, "next"], `needs one row ${perState}`);
    for (const [index, row] of fading.next.entries()) {
      if (row.length !== states) this.fail([...path, "next", index], `needs one chance ${perState}`);
      if (Math.abs(total(row) - 1) > ROW_SUM_TOLERANCE) {
        this.fail([...path, "next", index], `adds up to ${total(row).toFixed(2)}; make its chances add up to 1`);
      }
    }
  }

  private node(node: ScenarioNode, path: KeyPath): void {
    if (this.ids.indexOf(node.id) !== path[1])
      this.fail([...path, "id"], `is ${node.id} again; give each node its own id`);
    this.exactlyOne(node, ["at", "path"], path);
    const back = node.path?.findIndex(([timeS], index, all) => index > 0 && timeS <= all[index - 1][0]) ?? -1;
    if (back >= 0)
      this.fail([...path, "path", back], "is no later than the point before it; list points in order of time");
  }

  private link(link: ScenarioLink, path: KeyPath): void {
    this.exactlyOne(link, ["between", "from"], path);
    this.exactlyOne(link, ["between", "to"], path);
    for (const key of ["between", "from", "to"] as const) this.known(link[key], [...path, key]);
    const [from, to] = link.between ?? [link.from, link.to];
    if (from === to) this.fail(path, `joins node ${from} to itself; name two nodes`);
    if ((link.loss ?? link.fading ?? link.distanceM) === undefined)
      this.fail(path, "has no loss; give a chance from 0 to 1, fading or distanceM");
    if (link.fading !== undefined) this.exactlyOne(link, ["loss", "fading"], path);
    this.fading(link.fading, [...path, "fading"]);
  }

  private flow(flow: Flow, path: KeyPath): void {
    this.exactlyOne(flow, ["everyS", "count", "periodS"], path);
    const { topic = "" } = flow;
    if (Buffer.byteLength(topic) > MAX_TOPIC_BYTES || /[\p{Cc}\p{Cs}]/u.test(topic)) {
      this.fail([...path, "topic"], `must be printable text of at most ${MAX_TOPIC_BYTES} bytes`);
    }
    this.known(flow.from, [...path, "from"]);
    this.known(flow.to, [...path, "to"]);
    const sources = [flow.from].flat();
    const destinations = flow.to === "all" ? this.ids : [flow.to].flat();
    const lonely = sources.find((from: number): boolean => destinations.every((to: number): boolean => to === from));
    if (lonely !== undefined) this.fail([...path, "to"], `has node ${lonely} send only to itself; name another node`);
    const [least, most] = sizeRange(flow);
    if (least > most) this.fail([...path, "bytes"], `runs from ${least} down to ${most}; put the smaller size first`);

    const each =
      flow.count ?? Math.max(0, this.scenario.durationS - flow.startS) / ((flow.everyS ?? flow.periodS) as number);
    const messages = each * sources.length * (flow.to === "all" ? this.ids.length - 1 : 1);
    this.messages += messages;
    this.bytes += (messages * (least + most)) / 2;
    if (this.messages > MAX_OFFERED_MESSAGES || this.bytes > MAX_OFFERED_BYTES) {
      const limits = `${MAX_OFFERED_MESSAGES} messages or ${MAX_OFFERED_BYTES >> 20} MiB`;
      this.fail(path, `takes the traffic over the limit of ${limits}; offer less, or shorten durationS`);
    }
  }

  private event(event: ScenarioEvent, path: KeyPath): void {
    this.exactlyOne(event, ["powerOff", "powerOn", "fault", "link"], path);
    if (event.link !== undefined) this.link(event.link, [...path, "link"]);
    for (const key of ["powerOff", "powerOn", "node"] as const) this.known(event[key], [...path, key]);
    if (event.fault !== undefined && event.node === undefined) this.fail(path, "has no node; say whose modem fails");
    const needs = { node: "fault", forS: "fault", wipe: "powerOn" } as const;
    for (const key of ["node", "forS", "wipe"] as const) {
      if (event[key] !== undefined && event[needs[key]] === undefined) {
        this.fail([...path, key], `goes only with ${needs[key]}; remove it`);
      }
    }
  }
}

/** A byte pipe can sit behind any serial-to-Ethernet server. */
export function offersTcp(modem: string): boolean {
  return ["evologics", "unet", "popoto", "transparent"].includes(modem);
}

export function checkScenario(scenario: Scenario, source: SourceDocument): void {
  new ScenarioCheck(scenario, source).run();
}
