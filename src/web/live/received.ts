import type { ReceivedData } from "../../agent/fleet/data.js";
import { sizeText } from "../../replay/words.js";
import { type Child, html, show } from "../parts/dom.js";
import { badge, card, payload, table } from "../parts/widgets.js";
import { agoText, type Fleet } from "./fleet.js";
import type { Panel } from "./panel.js";

function row(message: ReceivedData, { nameOf }: Fleet): Child[] {
  const { id, from, topic, bytes, preview, priority, recalled } = message;
  const marks = [
    priority === "urgent" ? badge("urgent", "bad") : null,
    recalled ? badge("recalled by its sender", "warn") : null,
  ];
  return [
    agoText(message),
    html("span", { title: `Message ${id}` }, nameOf(from)),
    payload(topic),
    html("span", { class: "wrap" }, ...marks, payload(preview)),
    sizeText(bytes),
  ];
}

export function receivedPanel(): Panel {
  const [list, older] = [html("div"), html("input", { type: "checkbox" })];
  let latest: Fleet;
  const draw = (fleet: Fleet): void => {
    latest = fleet;
    const rows = fleet.data.received.filter(({ outdated }) => older.checked || !outdated).map((one) => row(one, fleet));
    show(
      list,
      table(["Sent", "From", "Topic", "Message", "Size"], rows, "Nothing has arrived since the agent started."),
    );
  };
  older.addEventListener("change", () => draw(latest));
  return {
    element: card("received", "Received", [html("label", { class: "check" }, older, "Show older values too")], list),
    draw,
  };
}
