import type { AgentStatus, WireMessage } from "../../agent/api/wire.js";
import type { MessageStatus } from "../../network/message.js";
import { durationText, percentText } from "../../replay/words.js";
import { html, show } from "../parts/dom.js";
import { badge, card, legend, QUALITY_KEYS } from "../parts/widgets.js";
import { call, follow, hasToken, Unauthorised } from "./api.js";
import { sendCard, tokenCard } from "./forms.js";
import { alerts, neighboursTable, receivedTable, routesPicture, routesTable, sentTable, tiles } from "./panels.js";

const REFRESH_MS = 2000;
const MESSAGES_SHOWN = 20;

const slots = {
  title: html("div"),
  state: html("div", { id: "state", role: "status" }),
  alerts: html("ul", { class: "notices" }),
  tiles: html("div", { class: "tiles" }),
  picture: html("div"),
  neighbours: html("div"),
  routes: html("div"),
  sent: html("div"),
  received: html("div"),
};

const page = html(
  "main",
  { class: "live" },
  html("header", { class: "top" }, slots.title, slots.state),
  slots.alerts,
  slots.tiles,
  html(
    "div",
    { class: "columns" },
    html(
      "div",
      {},
      card("neighbours", "Neighbours", [], slots.neighbours),
      sendCard(() => void refresh()),
      card("outgoing", "Sent from here", [], slots.sent),
      card("incoming", "Received", ["reading here acknowledges nothing"], slots.received),
    ),
    html(
      "div",
      {},
      card(
        "routes",
        "Routes",
        [],
        slots.picture,
        legend(["hop", "route"], ...QUALITY_KEYS, ["dashed", "one way"]),
        slots.routes,
      ),
    ),
  ),
);

/** Newest first. The event stream adds those that an application takes from the inbox before this page looks. */
let received: WireMessage[] = [];
let inboxSerial: number | null = null;
let following = false;
let last: { status: AgentStatus; atMs: number } | null = null;
let timer: number | undefined;

function receive(messages: WireMessage[]): void {
  const byId = new Map([...received, ...messages].map((message) => [`${message.serial} ${message.id}`, message]));
  received = [...byId.values()].sort((a, b) => b.serial - a.serial).slice(0, MESSAGES_SHOWN);
  show(slots.received, receivedTable(received));
}

function draw(status: AgentStatus, sent: MessageStatus[]): void {
  const { id, agent, uptimeS, access, order, dutyCycle, keyed } = status;
  const about = [
    agent.port,
    `${access} access`,
    `${order} order`,
    ...(dutyCycle < 1 ? [`duty cycle ${percentText(dutyCycle)}`] : []),
    keyed ? "encrypted" : "not encrypted",
    `seahop ${agent.version}`,
    `up ${durationText(uptimeS * 1000).replace(/\.\d/, "")}`,
  ];
  document.title = `Node ${id} · seahop`;
  show(slots.title, html("h1", {}, `Node ${id}`), html("p", {}, about.join(" · ")));
  show(slots.state, badge("Live", "good"));
  show(slots.alerts, ...alerts(status).map((text) => html("li", {}, text)));
  show(slots.tiles, ...tiles(status));
  show(slots.picture, routesPicture(status));
  show(slots.neighbours, neighboursTable(status));
  show(slots.routes, routesTable(status));
  show(slots.sent, sentTable(sent));
}

async function load(): Promise<void> {
  const status = await call<AgentStatus>("GET", "status");
  // After a restart on a wiped directory, serials begin again.
  if (last !== null && status.uptimeS < last.status.uptimeS) [received, inboxSerial] = [[], null];
  const [sent, inbox] = await Promise.all([
    call<{ messages: MessageStatus[] }>("GET", `messages?limit=${MESSAGES_SHOWN}`),
    call<{ messages: WireMessage[] }>("GET", `inbox?limit=1000${inboxSerial === null ? "" : `&after=${inboxSerial}`}`),
  ]);
  inboxSerial = inbox.messages.at(-1)?.serial ?? inboxSerial;
  last = { status, atMs: performance.now() };
  draw(status, sent.messages);
  receive(inbox.messages);
  if (following) return;
  following = true;
  const ended = (): void => {
    following = false;
  };
  follow<{ message: WireMessage }>("delivered", ({ message }) => receive([message])).then(ended, ended);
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
  page.classList.toggle("stale", failure !== null);
  if (failure !== null) showFailure(failure);
  if (!page.isConnected) document.body.replaceChildren(page);
  timer = window.setTimeout(refresh, REFRESH_MS);
}

function showFailure({ message }: Error): void {
  const age = last === null ? "" : `; this is ${durationText(performance.now() - last.atMs).replace(/\.\d/, "")} old`;
  show(slots.state, badge(`Not live: ${message}${age}`, "bad"));
}

void refresh();
