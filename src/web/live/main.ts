import type { AgentStatus } from "../../agent/api/wire.js";
import type { FleetData } from "../../agent/fleet/data.js";
import { ageText, percentText } from "../../replay/words.js";
import { html, show } from "../parts/dom.js";
import { badge, card, legend, QUALITY_KEYS } from "../parts/widgets.js";
import { type Alert, alertsOf, verdictOf } from "./alerts.js";
import { call, hasToken, Unauthorised } from "./api.js";
import { commandsPanel } from "./commands.js";
import { filesPanel } from "./files.js";
import { type Fleet, fleetOf } from "./fleet.js";
import { mapPanel } from "./map.js";
import { neighboursTable, routesPicture, routesTable, tiles } from "./network.js";
import { receivedPanel } from "./received.js";
import { tokenCard } from "./token.js";
import { vehiclesPanel } from "./vehicles.js";

const REFRESH_MS = 1000;

const panels = {
  map: mapPanel(),
  vehicles: vehiclesPanel(),
  commands: commandsPanel(() => void refresh()),
  files: filesPanel(),
  received: receivedPanel(),
};

const slots = {
  title: html("div", { class: "title" }),
  state: html("div", { id: "state" }),
  verdict: html("div", { id: "verdict" }),
  tiles: html("div", { class: "tiles" }),
  links: html("div"),
  routes: html("div"),
  about: html("footer", { class: "note" }),
};

const page = html(
  "main",
  { class: "live" },
  html("header", { class: "top" }, slots.title, slots.state),
  slots.verdict,
  html(
    "div",
    { class: "board" },
    html("div", {}, panels.map.element, panels.files.element),
    html("div", {}, panels.vehicles.element, panels.commands.element),
    panels.received.element,
    slots.tiles,
    card(
      "network",
      "Network",
      [legend(["hop", "route"], ...QUALITY_KEYS, ["dashed", "one way"])],
      html("div", { class: "split" }, slots.routes, slots.links),
    ),
  ),
  slots.about,
);

let answeredAtMs: number | null = null;
let timer: number | undefined;

function sharingText({ status: { sharing }, nameOf }: Fleet): string {
  if (sharing.mode === "fixed-slots") return "The fleet sends in fixed slots";
  if (sharing.mode === "contention") return "Each node sends when the channel is quiet";
  return `The channel is busy, so the fleet takes turns${sharing.leader === null ? "" : `, led by ${nameOf(sharing.leader)}`}`;
}

function aboutText({ agent, access, dutyCycle, keyed, uptimeS }: AgentStatus): string {
  const duty = dutyCycle < 1 ? [`duty cycle ${percentText(dutyCycle)}`] : [];
  const secrecy = keyed ? "encrypted" : "not encrypted";
  return [agent.port, `${access} access`, ...duty, secrecy, `seahop ${agent.version}`, `up ${ageText(uptimeS)}`].join(
    " · ",
  );
}

function showVerdict([tone, text]: Alert, alerts: Alert[]): void {
  const worst = tone === "bad" ? tone : (alerts[0]?.[0] ?? tone);
  slots.verdict.className = `verdict ${worst}`;
  const items = alerts.map(([look, words]) => html("li", { class: look }, words));
  show(slots.verdict, html("strong", { class: tone === worst ? tone : "plain" }, text), html("ul", {}, ...items));
}

function draw(fleet: Fleet): void {
  const { status } = fleet;
  const [verdict, alerts] = [verdictOf(fleet), alertsOf(fleet)];
  const name = status.name ?? `Node ${status.id}`;
  document.title = `${alerts.length > 0 ? `(${alerts.length}) ` : ""}${name} · seahop`;
  show(
    slots.title,
    html("h1", {}, name),
    html("p", {}, `${status.name === null ? "" : `node ${status.id} · `}${sharingText(fleet)}`),
  );
  show(slots.state, badge("Live", "good"));
  showVerdict(verdict, alerts);
  for (const panel of Object.values(panels)) panel.draw(fleet);
  show(slots.tiles, ...tiles(status));
  show(slots.routes, routesPicture(status));
  show(slots.links, neighboursTable(fleet), routesTable(fleet));
  show(slots.about, aboutText(status));
}

function showFailure({ message }: Error): void {
  const age =
    answeredAtMs === null
      ? []
      : [`All that this page shows is ${ageText((performance.now() - answeredAtMs) / 1000)} old`];
  show(slots.state, badge("Not live", "bad"));
  showVerdict(
    ["bad", `Not live: ${message}`],
    age.map((text) => ["bad", text]),
  );
}

async function load(): Promise<void> {
  const [status, data] = await Promise.all([
    call<AgentStatus>("GET", "v1/status"),
    call<FleetData>("GET", "page/fleet"),
  ]);
  answeredAtMs = performance.now();
  draw(fleetOf(status, data));
}

async function refresh(): Promise<void> {
  const failure = await load().then(
    () => null,
    (error: Error) => error,
  );
  window.clearTimeout(timer);
  if (failure instanceof Unauthorised) {
    document.body.replaceChildren(
      html(
        "main",
        { class: "gate" },
        tokenCard(hasToken(), () => void refresh()),
      ),
    );
    return;
  }
  page.classList.toggle("offline", failure !== null);
  if (failure !== null) showFailure(failure);
  if (!page.isConnected) document.body.replaceChildren(page);
  timer = window.setTimeout(refresh, REFRESH_MS);
}

void refresh();
