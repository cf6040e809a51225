import type { PingResult } from "../../agent/api/wire.js";
import { ageText, distanceText, durationText } from "../../replay/words.js";
import { type Child, html, onAction, show } from "../parts/dom.js";
import { badge, card, colourOf, note, type Tone } from "../parts/widgets.js";
import { call, failureText } from "./api.js";
import { agoText, type Fleet, type Member, rangeOf } from "./fleet.js";
import type { Panel } from "./panel.js";
import { coordinatesText, type Field, isAlarm, positionFields, valueText } from "./values.js";

const PING_S = 120;
/** An answer proves nothing about now once it is old, so it goes. */
const PING_SHOWN_MS = 60_000;

type Ping = { tone: Tone; text: string; untilMs: number } | "waiting";

function ageBadge({ health, position, lastHeardS }: Member): HTMLElement {
  if (health === "unheard") return badge("not heard yet", "plain");
  if (health === "silent") return badge(`silent for ${ageText(lastHeardS ?? 0)}`, "bad");
  if (position?.stale) return badge(`stale: ${agoText(position)}`, "warn");
  if (position !== null) return badge(agoText(position), "good");
  return badge(lastHeardS === null ? "has a route" : `heard ${ageText(lastHeardS)} ago`, "good");
}

function linkText({ route, neighbour }: Member, { nameOf }: Fleet): string {
  if (route === undefined) return "no route";
  if (route.remembered) return "route only remembered";
  if (route.path.length > 2) return `via ${route.path.slice(1, -1).map(nameOf).join(", ")}`;
  const rangeM = neighbour === undefined ? null : rangeOf(neighbour);
  return rangeM === null ? "direct" : `direct, ${distanceText(rangeM)}`;
}

function valueCell(field: Field, look: string): HTMLElement {
  const [label, text] = valueText(field);
  return html("span", { class: look }, html("small", {}, html("bdi", {}, label)), html("bdi", {}, text));
}

function values({ position, readings }: Member): Child[] {
  const placed =
    position === null ? [] : positionFields(position).map((field) => valueCell(field, position.stale ? "old" : ""));
  const others = readings.flatMap((reading) => {
    const { topic, stale, fields } = reading;
    const look = (field: Field): string => (isAlarm(topic, field) ? "alarm" : stale ? "old" : "");
    const shown = fields.map((field) => valueCell([field[0] || (topic ?? "value"), field[1]], look(field)));
    for (const element of shown) element.title = `${topic ?? "No topic"}, ${agoText(reading)}`;
    return shown;
  });
  return [...placed, ...others];
}

function row(member: Member, fleet: Fleet, ping: Ping | undefined): HTMLElement {
  const { id, name, health, position } = member;
  const where = [
    name === `node ${id}` ? "" : `node ${id}`,
    linkText(member, fleet),
    position === null ? "" : coordinatesText(position),
  ];
  const pingButton = {
    type: "button",
    "data-ping": id,
    "aria-label": `Ping ${name}`,
    ...(ping === "waiting" && { disabled: "" }),
  };
  return html(
    "li",
    { class: `vehicle is-${health} ${colourOf(id)}`, "data-node": id },
    html("header", {}, html("h3", {}, name), html("small", {}, where.filter(Boolean).join(" · ")), ageBadge(member)),
    html("div", { class: "values" }, ...values(member)),
    html("button", pingButton, ping === "waiting" ? "Pinging" : "Ping"),
    typeof ping === "object" && performance.now() < ping.untilMs
      ? html("p", { class: ping.tone, role: "status" }, ping.text)
      : null,
  );
}

async function pingOutcome(to: number, { nameOf }: Fleet): Promise<[Tone, string]> {
  try {
    const body = JSON.stringify({ to, timeoutS: PING_S });
    const { reached, roundTripS, path, reason } = await call<PingResult>("POST", "v1/ping", body, (PING_S + 10) * 1000);
    if (!reached) return ["bad", `No answer: ${reason}.`];
    return ["good", `Answered in ${durationText((roundTripS ?? 0) * 1000)}, by ${path.map(nameOf).join(" → ")}.`];
  } catch (error) {
    return ["bad", `No ping was sent: ${failureText(error)}.`];
  }
}

export function vehiclesPanel(): Panel {
  const list = html("ul", { class: "rows" });
  const pings = new Map<number, Ping>();
  let latest: Fleet;
  const draw = (fleet: Fleet): void => {
    latest = fleet;
    const rows = fleet.members.map((member) => row(member, fleet, pings.get(member.id)));
    show(
      list,
      ...(rows.length > 0 ? rows : [html("li", {}, note("A vehicle is listed here as soon as it is heard of."))]),
    );
  };
  onAction(list, "ping", async (id): Promise<void> => {
    pings.set(Number(id), "waiting");
    draw(latest);
    const [tone, text] = await pingOutcome(Number(id), latest);
    pings.set(Number(id), { tone, text, untilMs: performance.now() + PING_SHOWN_MS });
    draw(latest);
  });
  return { element: card("vehicles", "Vehicles", [], list), draw };
}
