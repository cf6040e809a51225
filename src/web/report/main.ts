import type { ReportData } from "../../replay/report/data.js";
import { isWithdrawn } from "../../replay/trace/trace.js";
import { countText, durationText, percentText } from "../../replay/words.js";
import { html } from "../parts/dom.js";
import { badge, tile } from "../parts/widgets.js";
import { delaysCard, delaysOf, percentile } from "./delays.js";
import { incidentsCard } from "./incidents.js";
import { linksCard } from "./links.js";
import { messagesCard } from "./messages.js";
import { networkCard } from "./network.js";
import { problemsPanel } from "./problems.js";
import { queuesCard } from "./queues.js";
import { sessionsCard } from "./sessions.js";
import { signalsCard } from "./signals.js";
import { timelineCard } from "./timeline.js";
import { tracksCard } from "./tracks.js";
import { View } from "./view.js";

const NOTICES_SHOWN = 3;

async function unpack(): Promise<ReportData> {
  const packed = atob(document.getElementById("data")?.textContent ?? "");
  const bytes = new Uint8Array(packed.length).map((_, index) => packed.charCodeAt(index));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

/** A message that left for a node without a log is neither delivered nor outstanding. */
function deliveredTile({ stories: traces, nodes }: ReportData): HTMLElement {
  const logged = new Set(nodes.flatMap((node) => (node.logged.length > 0 ? [node.id] : [])));
  const outcomes = new Map<string, number>();
  let beyond = 0;
  let withdrawn = 0;
  for (const trace of traces) {
    const { outcome, to } = trace;
    if (outcome !== "delivered" && isWithdrawn(trace)) withdrawn++;
    else if ((outcome === "forwarded" || outcome === "sent") && (to === "all" || !logged.has(to))) beyond++;
    else outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
  }
  const delivered = outcomes.get("delivered") ?? 0;
  outcomes.delete("delivered");
  const rest = [...outcomes].map(
    ([outcome, count]) => `${count.toLocaleString("en")} ${outcome === "queued" ? "still queued" : outcome}`,
  );
  if (beyond > 0) rest.push(`${beyond} more left for nodes without a log`);
  const tone = outcomes.has("expired") ? "bad" : rest.length === 0 && delivered > 0 ? "good" : "plain";
  if (withdrawn > 0) rest.push(`${withdrawn} more replaced or taken back`);
  return tile(
    "Messages delivered",
    `${delivered.toLocaleString("en")} of ${(traces.length - beyond - withdrawn).toLocaleString("en")}`,
    rest.join(", ") || "none outstanding",
    tone,
  );
}

function tiles(data: ReportData): HTMLElement {
  const delays = delaysOf(data.stories);
  const delay = (share: number): string =>
    delays.length === 0 ? "not known" : durationText(percentile(delays, share));
  const sent = data.frames.filter((frame) => frame.logged);
  const carrying = sent.filter((frame) => frame.messages.length > 0);
  const lost = carrying.filter((frame) => frame.lost.length > 0);
  const clashed = lost.filter((frame) => frame.lost.some(([, , , clash]) => clash));
  const airtimes = new Map<number, number>();
  for (const { from, airtimeMs } of sent) airtimes.set(from, (airtimes.get(from) ?? 0) + airtimeMs);
  const [busiest, airtimeMs] = [...airtimes].sort((a, b) => b[1] - a[1])[0] ?? [null, 0];
  const alone = data.nodes.filter((node) => node.logged.length > 0).length < 2;
  return html(
    "div",
    { class: "tiles" },
    deliveredTile(data),
    tile(
      "Median delivery time",
      delay(0.5),
      delays.length === 0 ? "no message seen at both ends" : `95 % within ${delay(0.95)}`,
    ),
    tile("Frames sent", sent.length.toLocaleString("en"), `${carrying.length.toLocaleString("en")} with messages`),
    alone
      ? tile("Lost at the next hop", "not known", "needs the neighbours' logs")
      : tile(
          "Lost at the next hop",
          percentText(lost.length / Math.max(1, carrying.length)),
          `${countText(lost.length, "frame")}, ${clashed.length} by overlap`,
        ),
    tile(
      "Most time on the air",
      percentText(airtimeMs / Math.max(1, data.untilMs - data.fromMs)),
      busiest === null ? "nothing was sent" : `node ${busiest}, ${durationText(airtimeMs)}`,
    ),
  );
}

function notices({ notices: texts }: ReportData): HTMLElement | null {
  if (texts.length === 0) return null;
  const list = html("ul", {}, ...texts.map((text) => html("li", {}, text)));
  const summary = html("summary", {}, `${countText(texts.length, "note")} on these logs`);
  return html("details", { class: "notices", ...(texts.length <= NOTICES_SHOWN && { open: "" }) }, summary, list);
}

function page(data: ReportData): HTMLElement {
  const view = new View(data);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => view.change({}));
  const verdict = data.verdict === null ? null : badge(`Replay: ${data.verdict.text}`, data.verdict.tone);
  return html(
    "main",
    {},
    html("header", { class: "top" }, html("div", {}, html("h1", {}, data.title), html("p", {}, data.about)), verdict),
    problemsPanel(view),
    notices(data),
    tiles(data),
    html(
      "div",
      { class: "columns" },
      html("div", {}, timelineCard(view), queuesCard(view), linksCard(view), signalsCard(view), incidentsCard(view)),
      html("div", {}, tracksCard(view), networkCard(view), delaysCard(data.stories)),
    ),
    messagesCard(view),
    sessionsCard(view),
  );
}

try {
  document.body.append(page(await unpack()));
} catch (error) {
  document.body.append(
    `This report cannot be shown (${error}). Copy the file again, or open it in a browser from 2023 or later.`,
  );
}
