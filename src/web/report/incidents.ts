import { clockText, countText } from "../../replay/words.js";
import { button, html } from "../parts/dom.js";
import { card, note, table } from "../parts/widgets.js";
import type { View } from "./view.js";

const MAX_ROWS = 200;

export function incidentsCard(view: View): HTMLElement {
  const list = html("div");
  const draw = (): void => {
    const found = view.data.incidents.filter(({ node }) => view.node === null || node === view.node);
    const rows = found
      .slice(0, MAX_ROWS)
      .map(({ atMs, node, text, count }) => [
        button(clockText(atMs), () => view.change({ cursorMs: atMs }), { class: "plain" }),
        String(node),
        html("span", { class: "wrap" }, count > 1 ? `${text} (${count} times)` : text),
      ]);
    const none = `No restart, modem fault, serial noise, rejected frame or warning${view.node === null ? "" : ` at node ${view.node}`}.`;
    const more =
      found.length > MAX_ROWS ? note(`The first ${MAX_ROWS} of ${countText(found.length, "incident")}.`) : "";
    list.replaceChildren(table(["Time", "Node", ""], rows, none), more);
  };
  view.watch(draw, () => view.node);
  return card("incidents", "Incidents", [], list);
}
