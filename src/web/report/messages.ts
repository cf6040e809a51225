import { delayOf, headline, type Story, WAIT_NAMES } from "../../replay/story/story.js";
import { clockText, countText, durationText } from "../../replay/words.js";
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

/** Those that failed first, then the slowest, then those whose end no log shows. */
function trouble(story: Story): number {
  return story.outcome === "expired" || story.outcome === "unconfirmed"
    ? Number.MAX_SAFE_INTEGER
    : (delayOf(story) ?? -1);
}

function storyBody(story: Story, view: View): Child[] {
  const fromMs = story.lines[0]?.atMs ?? 0;
  const untilMs = story.deliveredAtMs ?? story.lines.at(-1)?.atMs ?? 0;
  const locate = button("Show on the timeline", (): void => {
    const marginMs = 2000 + (untilMs - fromMs) / 12;
    view.showSpan(fromMs - marginMs, untilMs + marginMs);
    view.change({ cursorMs: fromMs });
    document.getElementById("timeline")?.scrollIntoView({ block: "nearest" });
  });
  const rows = story.lines.map(({ atMs, node, kind, text }) => [
    clockText(atMs, true),
    String(node),
    badge(kind.replace("-", " "), LINE_TONES[kind] ?? "plain"),
    html("span", { class: "wrap" }, text),
  ]);
  return [
    html("div", { class: "lead" }, html("p", {}, html("strong", {}, story.id), ` ${headline(story)}`), locate),
    story.preview === null
      ? null
      : html("p", {}, story.topic === null ? null : payload(`${story.topic}: `), payload(story.preview)),
    story.followed === null
      ? null
      : note(`It went in fragments. This follows the deciding one, from byte ${story.followed}.`),
    story.waits.length === 0 ? null : waitsBar(story.waits, durationText),
    table(["Time", "Node", "What", ""], rows, "The page had no room for this story."),
    story.linesOmitted === 0
      ? null
      : note(`${countText(story.linesOmitted, "line")} left out: see seahop replay --message ${story.id}`),
  ];
}

export function messagesCard(view: View): HTMLElement {
  const ranked = view.data.stories.toSorted((a, b) => trouble(b) - trouble(a));
  view.story = ranked[0] ?? null;
  const search = html("input", { type: "search", placeholder: "id, topic or text", "aria-label": "Find a message" });
  search.addEventListener("input", () => view.change({}));
  const [list, detail] = [html("div"), html("div", { id: "story" })];
  const row = (story: Story): Child[] => {
    const delayMs = delayOf(story);
    return [
      button(story.id, () => view.change({ story }), { class: "plain" }),
      story.queuedAtMs === null ? "" : clockText(story.queuedAtMs),
      delayMs === null ? stateBadge(story.outcome) : durationText(delayMs),
      story.waits.length === 0 ? "" : WAIT_NAMES[story.waits[0].wait],
      payload(story.preview),
    ];
  };
  const drawList = (): void => {
    const wanted = search.value.trim().toLowerCase();
    const found = ranked.filter((story) =>
      `${story.id} ${story.topic ?? ""} ${story.preview ?? ""}`.toLowerCase().includes(wanted),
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
        ...(view.story === null ? [] : storyBody(view.story, view)).filter((child) => child !== null),
      ),
    () => view.story,
  );
  return card("messages", "Messages, slowest first", [search], html("div", { class: "split" }, list, detail));
}
