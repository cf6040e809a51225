import type { SentData } from "../../agent/fleet/data.js";
import { ageText, listText, sizeText } from "../../replay/words.js";
import { type Child, html, onAction, show } from "../parts/dom.js";
import { badge, card, note, payload, stateBadge, type Tone } from "../parts/widgets.js";
import { call, failureText } from "./api.js";
import { awaited, type Fleet } from "./fleet.js";
import { confirmed } from "./forms.js";
import type { Panel } from "./panel.js";
import { sendForm } from "./send.js";

function keptForS({ id }: SentData, { status }: Fleet): number | undefined {
  return status.broadcasts.find((kept) => kept.id === id)?.expiresInS;
}

/** Some node may still be given it. */
function canRecall(message: SentData, fleet: Fleet): boolean {
  return (
    message.recall === null &&
    (["queued", "forwarded"].includes(message.state) || keptForS(message, fleet) !== undefined)
  );
}

function answers(message: SentData, { nameOf }: Fleet): Child[] {
  const { recall, receipt, confirmedBy, state, reason } = message;
  const each = (ids: number[], tone: Tone, text: (name: string) => string): Child[] =>
    ids.map((id) => badge(text(nameOf(id)), tone));
  if (recall !== null) {
    return [
      badge("recalled", "plain"),
      ...each(recall.unanswered, "warn", (name) => `${name}: no answer yet`),
      ...each(recall.hadIt, "bad", (name) => `${name} already had it`),
      ...each(recall.stopped, "good", (name) => `${name} will not get it`),
    ];
  }
  const missing = awaited(message);
  if (!receipt || confirmedBy.length + missing.length === 0) return [stateBadge(state), html("small", {}, reason)];
  const over = state === "expired" || state === "unconfirmed";
  return [
    ...each(missing, over ? "bad" : "warn", (name) => `${name}: ${over ? "never confirmed" : "waiting"}`),
    ...each(confirmedBy, "good", (name) => `✓ ${name}`),
    state === "queued" ? html("small", {}, reason) : null,
  ];
}

function describe({ preview, bytes }: SentData): HTMLElement {
  return payload(preview ?? `${sizeText(bytes)}, sent before the agent started`);
}

function row(message: SentData, fleet: Fleet): HTMLElement {
  const { id, to, recipients, topic, priority, ageS } = message;
  const keptS = keptForS(message, fleet);
  const facts = [
    `to ${recipients === null ? (to === "all" ? to : fleet.nameOf(to)) : listText(recipients.map(fleet.nameOf))}`,
    ...(priority === "normal" ? [] : [priority]),
    `${ageText(ageS)} ago`,
    ...(keptS === undefined || message.recall !== null ? [] : [`handed on for ${ageText(keptS)} more`]),
    id,
  ];
  return html(
    "li",
    { class: "command", "data-id": id },
    html(
      "header",
      { class: "subject" },
      topic === null ? null : payload(`${topic}:`),
      describe(message),
      html("small", {}, facts.join(" · ")),
    ),
    html("div", { class: "answers" }, ...answers(message, fleet)),
    canRecall(message, fleet)
      ? html("button", { type: "button", "data-recall": id, "aria-label": `Recall ${id}` }, "Recall")
      : null,
  );
}

function confirmRecall(message: SentData, { nameOf }: Fleet): Promise<boolean> {
  const have = listText(message.confirmedBy.map(nameOf), 8);
  const text = `Every node that can be reached drops its copy. A vehicle that has it already keeps it${have && `, as ${have} did confirm`}.`;
  return confirmed("Recall this message?", [html("blockquote", {}, describe(message)), html("p", {}, text)], "Recall");
}

export function commandsPanel(refresh: () => void): Panel {
  const form = sendForm(refresh);
  const [list, result] = [html("ul", { class: "rows sent-list" }), html("p", { class: "bad", role: "status" })];
  let latest: Fleet;
  onAction(list, "recall", async (id): Promise<void> => {
    const message = latest.data.sent.find((other) => other.id === id);
    if (message === undefined || !(await confirmRecall(message, latest))) return;
    const failure = await call("DELETE", `v1/messages/${id}?recall=true`).then(() => null, failureText);
    show(result, failure && `Not recalled: ${failure}.`);
    refresh();
  });
  const draw = (fleet: Fleet): void => {
    latest = fleet;
    form.draw(fleet);
    const open = (message: SentData): boolean => awaited(message).length > 0 || keptForS(message, fleet) !== undefined;
    const pinned = (message: SentData): number => Number(message.priority === "urgent" && open(message));
    const listed = fleet.data.sent.filter((message) => !message.outdated || open(message));
    const rows = listed.sort((a, b) => pinned(b) - pinned(a)).map((message) => row(message, fleet));
    show(list, ...(rows.length > 0 ? rows : [html("li", {}, note("This node has sent nothing yet."))]));
  };
  return { element: card("commands", "Commands", [], form.element, result, list), draw };
}
