import { percentText } from "../../replay/words.js";
import { type Child, html } from "./dom.js";

export type Tone = "good" | "warn" | "bad" | "plain";

export function card(id: string, title: string, tools: Child[], ...body: Child[]): HTMLElement {
  const head = html("header", {}, html("h2", {}, title), html("div", { class: "tools" }, ...tools));
  return html("section", { id, class: "card" }, head, ...body);
}

export function tile(label: string, value: string, note: string, tone: Tone = "plain"): HTMLElement {
  return html(
    "div",
    { class: `tile ${tone}` },
    html("span", {}, label),
    html("strong", {}, value),
    html("small", {}, note),
  );
}

export function badge(text: string, tone: Tone): HTMLElement {
  return html("span", { class: `badge ${tone}` }, text);
}

/** Each class gives its swatch a colour in the style sheet. */
export function legend(...keys: [className: string, text: string][]): HTMLElement {
  const items = keys.map(([className, text]) => html("span", {}, html("i", { class: className }), text));
  return html("div", { class: "legend" }, ...items);
}

export function note(text: string): HTMLElement {
  return html("p", { class: "note" }, text);
}

export function table(heads: string[], rows: Child[][], whenEmpty: string): HTMLElement {
  if (rows.length === 0) return note(whenEmpty);
  const head = html("thead", {}, html("tr", {}, ...heads.map((text) => html("th", {}, text))));
  const body = html("tbody", {}, ...rows.map((row) => html("tr", {}, ...row.map((cell) => html("td", {}, cell)))));
  return html("div", { class: "scroll" }, html("table", {}, head, body));
}

/** Isolated, so that a payload's marks of direction do not turn the text around it. */
export function payload(text: string | null): HTMLElement {
  return html("bdi", { class: "payload" }, text ?? "");
}

export const QUALITY_KEYS: [className: string, text: string][] = [
  ["good", "75 % or more"],
  ["warn", "40 to 75 %"],
  ["bad", "under 40 %"],
];

/** For the share of a link's frames that arrive. */
export function qualityTone(share: number): Tone {
  return share >= 0.75 ? "good" : share >= 0.4 ? "warn" : "bad";
}

export function meter(share: number | null): HTMLElement {
  if (share === null) return html("span", { class: "note" }, "not known");
  const bar = html("i", { class: qualityTone(share) });
  bar.style.width = `${Math.round(share * 100)}%`;
  return html("span", { class: "meter" }, html("span", {}, bar), percentText(share));
}

export function progressBar(share: number, tone: Tone | "sent"): HTMLElement {
  const bar = html("i", { class: tone });
  bar.style.width = `${(share * 100).toFixed(1)}%`;
  return html("div", { class: "progress", role: "img", "aria-label": `${percentText(share)} done` }, bar);
}

const NODE_COLOURS = 8;

/** The class that gives a node its colour, which is the same on both pages. */
export function colourOf(id: number): string {
  return `node-${id % NODE_COLOURS}`;
}

export function stateBadge(state: string): HTMLElement {
  const tones: Record<string, Tone> = { delivered: "good", queued: "warn", expired: "bad", unconfirmed: "bad" };
  return badge(state, tones[state] ?? "plain");
}
