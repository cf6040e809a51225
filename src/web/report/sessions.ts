import type { ReportSession } from "../../replay/report/data.js";
import { clockText, countText, durationText, percentText, savingText } from "../../replay/words.js";
import { button, type Child, html, select, show } from "../parts/dom.js";
import { card, legend, note, table } from "../parts/widgets.js";
import type { View } from "./view.js";

const MAX_ROWS = 100;
const DESTINATION_COLOURS = 8;

function savedMs({ fifoMeanMs, predictedMeanMs, jobs }: ReportSession): number {
  return ((fifoMeanMs ?? predictedMeanMs) - predictedMeanMs) * jobs.length;
}

function orderingText(sessions: ReportSession[]): string {
  const withChoice = sessions.filter(({ jobs }) => jobs.length > 1);
  if (withChoice.length === 0)
    return "No session had more than one message to choose from, so the order made no difference.";
  const changed = withChoice.filter((session) => session.changed).length;
  const count = `Ordering changed ${changed} of the ${countText(withChoice.length, "session")} that had a choice of messages.`;
  const compared = withChoice.filter(({ fifoMeanMs }) => fifoMeanMs !== null);
  if (changed === 0 || compared.length === 0) return count;
  const total = (amount: (session: ReportSession) => number): number =>
    compared.reduce((sum, one) => sum + amount(one), 0);
  const meanMs = (key: "predictedMeanMs" | "fifoMeanMs"): number =>
    total((one) => (one[key] ?? 0) * one.jobs.length) / total(({ jobs }) => jobs.length);
  const savedInAllMs = total((one) => one.savedMs ?? 0);
  const inAll = savedInAllMs > 0 ? ` Over all messages that is ${durationText(savedInAllMs)} less waiting.` : "";
  return `${count} By the planner's predictions it ${savingText(meanMs("predictedMeanMs"), meanMs("fifoMeanMs"), "fifo")}.${inAll}`;
}

function gainText({ fifoMeanMs, predictedMeanMs }: ReportSession): string {
  if (!fifoMeanMs) return "";
  const gain = 1 - predictedMeanMs / fifoMeanMs;
  return Math.abs(gain) < 0.005 ? "the same" : `${percentText(Math.abs(gain))} ${gain > 0 ? "sooner" : "later"}`;
}

function sessionBody(session: ReportSession): Child[] {
  const { jobs, order, frames, fifoMeanMs } = session;
  const destinations = [...new Set(jobs.map(({ to }) => String(to)))].sort((a, b) =>
    a.localeCompare(b, "en", { numeric: true }),
  );
  const colourOf = (to: string): string => `to-${destinations.indexOf(to) % DESTINATION_COLOURS}`;
  const pixelsPerByte = Math.min(4, Math.max(0.8, 520 / jobs.reduce((total, job) => total + job.bytes, 0)));
  const block = (job: number): HTMLElement => {
    const { id, to, bytes, predictedMs } = jobs[job];
    const title = `${id}: ${countText(bytes, "byte")}, predicted ${durationText(predictedMs)}`;
    const element = html("b", { class: colourOf(String(to)), title }, String(job + 1));
    element.style.width = `${bytes * pixelsPerByte}px`;
    return element;
  };
  const group = (name: string, members: number[], look: string): HTMLElement =>
    html(
      "div",
      { class: `group ${look}` },
      html("small", {}, name),
      html("div", { class: "jobs" }, ...members.map(block)),
    );
  const waiting = order.filter((job) => !frames.some((frame) => frame.includes(job)));
  const mean = (ms: number | null): string => (ms === null ? "" : `, predicted mean delivery ${durationText(ms)}`);
  const title = html(
    "p",
    {},
    html("strong", {}, `Node ${session.node} at ${clockText(session.atMs, true)}`),
    ` ${countText(jobs.length, "message")}`,
  );
  return [
    title,
    session.class === null
      ? null
      : note(
          `This queue had a shape that a fixed rule can order, without a search (the scheduler's class ${session.class}).`,
        ),
    html("h3", {}, `Before: as they arrived${mean(fifoMeanMs)}`),
    html("div", { class: "jobs before" }, ...jobs.map((_, job) => block(job))),
    html("h3", {}, `After: by ${session.method}${mean(session.predictedMeanMs)}`),
    html(
      "div",
      { class: "after" },
      ...frames.map((members, index) => group(`frame ${index + 1}`, members, "frame")),
      waiting.length === 0 ? null : group("for a later session", waiting, "later"),
    ),
    legend(...destinations.map((to): [string, string] => [colourOf(to), `to ${to}`])),
    note(
      `Numbers give the order of arrival, and width the size.${session.backlog > 0 ? ` ${session.backlog} more were waiting behind these.` : ""}`,
    ),
  ];
}

export function sessionsCard(view: View): HTMLElement {
  const { sessions } = view.data;
  const byGain = sessions.toSorted((a, b) => savedMs(b) - savedMs(a) || b.jobs.length - a.jobs.length);
  let chosen: ReportSession | undefined = byGain[0];
  const sorting = select(
    "Sessions listed",
    [
      ["gain", "most gained first"],
      ["time", "from the cursor on"],
    ],
    () => view.change({}),
  );
  const [list, detail] = [html("div"), html("div", { id: "session" })];
  const row = (session: ReportSession): Child[] => {
    const choose = (): void => {
      chosen = session;
      view.change(sorting.value === "time" ? {} : { cursorMs: session.atMs });
    };
    const link = button(clockText(session.atMs, true), choose, { class: "plain" });
    return [link, String(session.node), String(session.jobs.length), String(session.frames.length), gainText(session)];
  };
  const drawList = (): void => {
    const sorted = sorting.value === "gain" ? byGain : sessions.filter(({ atMs }) => atMs >= view.cursorMs);
    const found = sorted.filter(({ node }) => view.node === null || node === view.node);
    const heads = ["Time", "Node", "Messages", "Frames", "Against order of arrival"];
    const count = `${found.length > MAX_ROWS ? `The first ${MAX_ROWS} of ` : ""}${countText(found.length, "session")}`;
    list.replaceChildren(
      table(heads, found.slice(0, MAX_ROWS).map(row), "No session."),
      note(`${count}${view.node === null ? "" : ` of node ${view.node}`}.`),
    );
  };
  view.watch(drawList, () => `${view.node} ${sorting.value === "time" && view.cursorMs}`);
  view.watch(
    () => show(detail, ...(chosen === undefined ? [] : sessionBody(chosen))),
    () => chosen,
  );
  return card(
    "sessions",
    "What ordering saved",
    [sorting],
    html("p", { id: "ordering" }, orderingText(sessions)),
    note("A session is one turn of a node on the channel. Before each, the node puts its queue in order."),
    html("div", { class: "split" }, list, detail),
  );
}
