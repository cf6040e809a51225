import type { ReceivedData } from "../../agent/fleet/data.js";
import type { TransferStatus } from "../../network/status.js";
import { ageText, percentText, sizeText } from "../../replay/words.js";
import { isStuck } from "../../text/stuck.js";
import { button, html, onAction, show } from "../parts/dom.js";
import { badge, card, payload, progressBar } from "../parts/widgets.js";
import { call } from "./api.js";
import { agoText, type Fleet } from "./fleet.js";
import type { Panel } from "./panel.js";

function transferRow(transfer: TransferStatus, { nameOf }: Fleet): HTMLElement {
  const { direction, from, to, topic, bytes, doneBytes, progress, bytesPerS, leftS, idleS } = transfer;
  const target = to === "all" ? to : nameOf(to);
  const way = {
    in: `from ${nameOf(from)}`,
    out: `to ${target}`,
    relay: `from ${nameOf(from)} to ${target}, relayed here`,
  };
  const amount = bytes === null ? `${sizeText(doneBytes)} so far` : `${sizeText(doneBytes)} of ${sizeText(bytes)}`;
  const rate = bytesPerS === null ? "" : ` · ${bytesPerS.toFixed(bytesPerS < 10 ? 1 : 0)} B/s`;
  const outlook = [progress === null ? "" : percentText(progress), leftS === null ? "" : `${ageText(leftS)} left`];
  const stuck = isStuck(transfer);
  return html(
    "li",
    { class: "transfer" },
    html(
      "header",
      { class: "subject" },
      payload(topic ?? transfer.id),
      html("small", {}, `${way[direction]} · ${amount}${rate}`),
      stuck ? badge(`stuck for ${ageText(idleS)}`, "warn") : html("strong", {}, outlook.filter(Boolean).join(", ")),
    ),
    progress === null ? null : progressBar(progress, stuck ? "warn" : "sent"),
  );
}

function enlarge(source: string): void {
  const close = button("Close", () => dialog.close());
  const dialog = html(
    "dialog",
    { class: "enlarged" },
    html("img", { src: source, alt: "The picture, enlarged" }),
    html("div", { class: "choices" }, close),
  );
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

export function filesPanel(): Panel {
  const [transfers, gallery] = [html("ul", { class: "rows" }), html("div", { class: "gallery" })];
  const element = card("files", "Transfers and pictures", [], transfers, gallery);
  /** Data URLs by the agent's run and the message's serial. Null while one is being fetched. */
  const sources = new Map<string, string | null>();
  const fetchPicture = (key: string, serial: number): void => {
    sources.set(key, null);
    call<{ url: string }>("GET", `page/picture?serial=${serial}`).then(
      ({ url }) => sources.set(key, url),
      () => sources.delete(key),
    );
  };
  const figure = (message: ReceivedData, key: string, { nameOf }: Fleet): HTMLElement | null => {
    if (!sources.has(key)) fetchPicture(key, message.serial);
    const src = sources.get(key);
    if (!src) return null;
    const image = html("img", { src, alt: `Picture from ${nameOf(message.from)}` });
    const caption = html(
      "figcaption",
      {},
      html("strong", {}, nameOf(message.from)),
      ` ${agoText(message)}`,
      payload(message.topic),
    );
    return html("figure", {}, html("button", { type: "button", "data-picture": key }, image), caption);
  };
  onAction(gallery, "picture", (key) => enlarge(sources.get(key) ?? ""));
  const draw = (fleet: Fleet): void => {
    const { data, status } = fleet;
    const pictures = new Map(
      data.received.filter(({ picture }) => picture).map((one) => [`${data.run} ${one.serial}`, one]),
    );
    for (const key of sources.keys()) if (!pictures.has(key)) sources.delete(key);
    element.hidden = pictures.size + status.transfers.length === 0;
    show(transfers, ...status.transfers.map((transfer) => transferRow(transfer, fleet)));
    show(gallery, ...[...pictures].map(([key, message]) => figure(message, key, fleet)));
  };
  return { element, draw };
}
