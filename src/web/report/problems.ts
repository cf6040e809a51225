import { PROBLEM_KINDS, type Problem } from "../../replay/report/data.js";
import { clockText } from "../../replay/words.js";
import { button, html } from "../parts/dom.js";
import type { Tone } from "../parts/widgets.js";
import type { View } from "./view.js";

function toneOf({ kind }: Problem): Tone {
  return PROBLEM_KINDS.indexOf(kind) <= PROBLEM_KINDS.indexOf("undelivered") ? "bad" : "warn";
}

function link({ atMs, story }: Problem, view: View): HTMLElement {
  const go = (): void => {
    view.change(story === null ? { cursorMs: atMs } : { cursorMs: atMs, trace: view.data.stories[story] });
    document.getElementById(story === null ? "timeline" : "messages")?.scrollIntoView({ block: "nearest" });
  };
  return button(story === null ? `Go to ${clockText(atMs)}` : "Show its trace", go, { class: "plain" });
}

export function problemsPanel(view: View): HTMLElement {
  const [worst, ...rest] = view.data.problems;
  if (worst === undefined) {
    return html("section", { id: "problems", class: "verdict good" }, html("h2", {}, "These logs show no problem"));
  }
  const items = rest.map((problem) =>
    html("li", {}, `${problem.text}. `, html("small", {}, problem.detail), link(problem, view)),
  );
  return html(
    "section",
    { id: "problems", class: `verdict ${toneOf(worst)}` },
    html("h2", {}, worst.text),
    html("p", {}, worst.detail, link(worst, view)),
    items.length === 0 ? null : html("ul", {}, ...items),
  );
}
