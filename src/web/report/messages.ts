import { elapsedOf, followedText, headline, type Trace, WAIT_NAMES } from "../../replay/trace/trace.js";
import { clockText, countText, durationText, percentText } from "../../replay/words.js";
import { button, type Child, html } from "../parts/dom.js";
import { badge, card, note, payload, stateBadge, type Tone, table } from "../parts/widgets.js";
import { waitsBar } from "./delays.js";
import type { View } from "./view.js";

const MAX_ROWS = 100;
const LINE_TONES: Record<string, Tone> = {
  lost: "bad",
  ended: "bad",
  delivered: "good",
  held: "warn",
  "passed-over": "warn",
  retry: "warn",
};

/** Those that failed first, then the slowest, counting the time so far of one that is still on its way. */
function trouble(trace: Trace): number {
  if (trace.outcome === "expired" || trace.outcome === "unconfirmed") return Number.MAX_SAFE_INTEGER;
  return elapsedOf(trace) ?? -1;
}

function took(trace: Trace): Child {
  const { outcome, transfer, bytes } = trace;
  const elapsedMs = elapsedOf(trace);
  if (elapsedMs === null || (outcome !== "delivered" && outcome !== "queued")) return stateBadge(outcome);
  if (outcome === "delivered") return durationText(elapsedMs);
  const done = transfer === null || bytes === null ? "queued" : percentText(transfer.doneBytes / bytes);
  return badge(`${done} after ${durationText(elapsedMs)}`, "warn");
}

function traceBody(trace: Trace, view: View): Child[] {
  const fromMs = trace.lines[0]?.atMs ?? 0;
  const untilMs = trace.endedAtMs ?? trace.lines.at(-1)?.atMs ?? 0;
  const locate = button("Show on the timeline", (): void => {
    const marginMs = 2000 + (untilMs - fromMs) / 12;
    view.showSpan(fromMs - marginMs, untilMs + marginMs);
    view.change({ cursorMs: fromMs });
    document.getElementById("timeline")?.scrollIntoView({ block: "nearest" });
  });
  const rows = trace.lines.map(({ atMs, node, kind, text }) => [
    clockText(atMs, true),
    String(node),
    badge(kind.replace("-", " "), LINE_TONES[kind] ?? "plain"),
    html("span", { class: "wrap" }, text),
  ]);
  return [
    html("div", { class: "lead" }, html("p", {}, html("strong", {}, trace.id), ` ${headline(trace)}`), locate),
    trace.preview === null
      ? null
      : html("p", {}, trace.topic === null ? null : payload(`${trace.topic}: `), payload(trace.preview)),
    trace.followed === null ? null : note(followedText(trace)),
    trace.waits.length === 0 ? null : waitsBar(trace.waits, durationText),
    table(["Time", "Node", "What", ""], rows, "The page had no room for this trace."),
    trace.linesOmitted === 0
      ? null
      : note(`${countText(trace.linesOmitted, "line")} left out: see seahop replay --message ${trace.id}`),
  ];
}

export function messagesCard(view: View): HTMLElement {
  const ranked = view.data.stories.toSorted((a, b) => trouble(b) - trouble(a));
  view.trace = view.data.stories[view.data.problems[0]?.story ?? -1] ?? ranked[0] ?? null;
  const search = html("input", { type: "search", placeholder: "id, topic or text", "aria-label": "Find a message" });
  search.addEventListener("input", () => view.change({}));
  const [list, detail] = [html("div"), html("div", { id: "story" })];
  const row = (trace: Trace): Child[] => {
    return [
      button(trace.id, () => view.change({ trace }), { class: "plain" }),
      trace.queuedAtMs === null ? "" : clockText(trace.queuedAtMs),
      took(trace),
      trace.waits.length === 0 ? "" : WAIT_NAMES[trace.waits[0].wait],
      payload(trace.preview),
    ];
  };
  const drawList = (): void => {
    const wanted = search.value.trim().toLowerCase();
    const found = ranked.filter((trace) =>
      `${trace.id} ${trace.topic ?? ""} ${trace.preview ?? ""}`.toLowerCase().includes(wanted),
    );
    const more = found.length > MAX_ROWS ? note(`The first ${MAX_ROWS} of ${countText(found.length, "message")}.`) : "";
    list.replaceChildren(
      table(["Message", "Queued", "Took", "Mostly", "Payload"], found.slice(0, MAX_ROWS).map(row), "No message."),
      more,
    );
  };
  view.watch(drawList, () => search.value);
  view.watch(
    () =>
      detail.replaceChildren(
        ...(view.trace === null ? [] : traceBody(view.trace, view)).filter((child) => child !== null),
      ),
    () => view.trace,
  );
  return card("messages", "Messages, slowest first", [search], html("div", { class: "split" }, list, detail));
}
