import type { AgentStatus } from "../../agent/api/wire.js";
import { bridgeAlerts } from "../../agent/bridges/status.js";
import type { SentData } from "../../agent/fleet/data.js";
import { ageText, countText, listText } from "../../replay/words.js";
import { isStuck } from "../../text/stuck.js";
import type { Tone } from "../parts/widgets.js";
import { awaited, type Fleet, type Member } from "./fleet.js";
import { isAlarm, valueText } from "./values.js";

export type Alert = [tone: Tone, text: string];

const FRESH_WARNING_S = 900;
/** An answer usually comes within this time, so until then a missing one is no alarm. */
const ANSWER_S = 90;
/** After this long, a message that failed is history. */
const FRESH_MESSAGE_S = 3600;
const QUOTED_CHARACTERS = 24;

function* ownAlerts({ modem, listenOnly, store, bridges, queue }: AgentStatus): Generator<Alert> {
  if (!modem.connected) yield ["bad", `The modem is not connected: ${modem.reason ?? "connecting"}`];
  if (store.failure !== null) yield ["bad", `New messages are refused: ${store.failure}`];
  if (queue.fragments >= queue.capacity) yield ["bad", "The queue is full, so new messages are refused"];
  if (listenOnly) yield ["warn", "This node is set to listen only, and transmits nothing"];
  for (const text of store.warnings) yield ["warn", `Store: ${text}`];
  for (const bridge of bridges) {
    const { name, connected, reason } = bridge;
    if (!connected) yield ["warn", `The ${name.toUpperCase()} bridge is not connected: ${reason ?? "connecting"}`];
    const warning = bridge.warning !== null && bridge.warning.agoS < FRESH_WARNING_S ? bridge.warning : null;
    for (const text of bridgeAlerts({ ...bridge, warning })) yield ["warn", text];
  }
}

function* memberAlerts({ name, health, lastHeardS, position, readings }: Member): Generator<Alert> {
  for (const { topic, fields } of readings) {
    for (const field of fields)
      if (isAlarm(topic, field))
        yield ["bad", `${name} reports ${field[0] === "leak" ? "a leak" : valueText(field).join(" ")}`];
  }
  if (health === "silent") yield ["bad", `${name} has been silent for ${ageText(lastHeardS ?? 0)}`];
  if (health === "stale") yield ["warn", `The last position of ${name} is ${ageText(position?.ageS ?? 0)} old`];
}

function* messageAlerts(message: SentData, { nameOf }: Fleet): Generator<Alert> {
  const { id, preview, priority, ageS, recall, state } = message;
  if (ageS > FRESH_MESSAGE_S) return;
  const short = preview !== null && preview.length <= QUOTED_CHARACTERS;
  // The isolates keep a payload's marks of direction from turning the sentence around.
  const what = short ? `“\u2068${preview}\u2069”` : `message ${id}`;
  const names = listText(awaited(message).map(nameOf));
  const tone = priority === "urgent" && ageS > ANSWER_S ? "bad" : "warn";
  if (names !== "" && recall !== null) yield [tone, `No answer from ${names} to the recall of ${what}`];
  else if (names !== "" && (priority === "urgent" || ageS > ANSWER_S))
    yield [tone, `No confirmation of ${what} from ${names}`];
  else if (state === "expired" && priority === "urgent" && !message.receipt)
    yield ["bad", `The urgent ${what} expired before it was sent on`];
}

/** What an operator should act on, worst first. */
export function alertsOf(fleet: Fleet): Alert[] {
  const { status, data, members, nameOf } = fleet;
  const alerts: Alert[] = [
    ...ownAlerts(status),
    ...members.flatMap((member) => [...memberAlerts(member)]),
    ...data.sent.flatMap((message) => [...messageAlerts(message, fleet)]),
    ...status.transfers
      .filter(isStuck)
      .map(({ from, idleS }): Alert => ["warn", `A transfer from ${nameOf(from)} has not moved for ${ageText(idleS)}`]),
    ...status.warnings
      .filter(({ agoS }) => agoS < FRESH_WARNING_S)
      .map(({ text, agoS }): Alert => ["warn", `${text} (${ageText(agoS)} ago)`]),
  ];
  return alerts.sort((a, b) => Number(b[0] === "bad") - Number(a[0] === "bad"));
}

/** The state of the fleet in a few words. */
export function verdictOf({ members }: Fleet): Alert {
  const inContact = members.filter(({ health }) => health === "fine" || health === "stale").length;
  if (members.every(({ health }) => health === "unheard")) return ["plain", "No vehicle has been heard yet"];
  if (inContact === members.length)
    return ["good", `${inContact > 1 ? "All " : ""}${countText(inContact, "vehicle")} in contact`];
  const tone = members.some(({ health }) => health === "silent") ? "bad" : "plain";
  return [tone, `${inContact} of ${countText(members.length, "vehicle")} in contact`];
}
