import type { Signal } from "../../../firmware-bridge/modem.js";
import type { ReportSignal } from "../../replay/report/data.js";
import { clockText, signalText } from "../../replay/words.js";
import { html, select } from "../parts/dom.js";
import { card } from "../parts/widgets.js";
import { Lanes } from "./lanes.js";
import { between, type View } from "./view.js";

interface Quantity {
  name: string;
  unit: string;
  read(signal: Signal): number | undefined;
}

const MAX_LANES = 12;
const QUANTITIES: Quantity[] = [
  { name: "signal-to-noise ratio", unit: " dB", read: ({ snrDb }) => snrDb },
  { name: "level", unit: " dB", read: ({ levelDb }) => levelDb },
  { name: "the modem's own quality figure", unit: "", read: ({ quality }) => quality },
  { name: "Doppler speed", unit: " m/s", read: ({ dopplerMps }) => dopplerMps },
  { name: "USBL range", unit: " m", read: ({ fix }) => fix?.rangeM },
  { name: "USBL azimuth", unit: "°", read: ({ fix }) => fix?.azimuthDeg },
];

/** Those with the most packets first. */
function byLink(signals: ReportSignal[]): ReportSignal[][] {
  const links = new Map<string, ReportSignal[]>();
  for (const one of signals)
    links.get(`${one.from} ${one.node}`)?.push(one) ?? links.set(`${one.from} ${one.node}`, [one]);
  return [...links.values()].sort((a, b) => b.length - a.length);
}

export function signalsCard(view: View): HTMLElement | null {
  const { signals } = view.data;
  const scales = QUANTITIES.flatMap((quantity) => {
    const values = Float64Array.from(signals.flatMap(({ signal }) => quantity.read(signal) ?? [])).sort();
    return values.length === 0 ? [] : [{ ...quantity, least: values[0], most: values[values.length - 1] }];
  });
  if (scales.length === 0) return null;
  const links = byLink(signals);
  const shown = (): ReportSignal[][] =>
    links
      .filter(([{ from, node }]) => view.node === null || from === view.node || node === view.node)
      .slice(0, MAX_LANES)
      .sort(([a], [b]) => a.from - b.from || a.node - b.node);
  const choice = select(
    "Quantity",
    scales.map(({ name }) => [name, name]),
    () => view.change({}),
  );
  const lanes = new Lanes(view, {
    label: "What the modems measured of each packet",
    lanes: () => shown().map(([{ from, node }]) => ({ label: `${from} → ${node}`, node: from })),
    laneHeight: 28,
    draw: ({ pen, x, top, laneHeight, colour }): void => {
      const { read, least, most } = scales[choice.selectedIndex];
      pen.fillStyle = colour("sent");
      for (const [lane, link] of shown().entries()) {
        for (const { atMs, signal } of between(link, view.fromMs, view.untilMs)) {
          const value = read(signal);
          if (value === undefined) continue;
          const share = most === least ? 0.5 : (value - least) / (most - least);
          pen.fillRect(Math.round(x(atMs)) - 1, Math.round(top(lane + 1) - 4 - share * (laneHeight - 6)), 2, 2);
        }
      }
    },
    describe: (lane, atMs, slackMs): string[] =>
      between(shown()[lane], atMs - slackMs, atMs + slackMs)
        .slice(0, 3)
        .map((one) => `${clockText(one.atMs, true)} ${signalText(one.signal)}`),
  });
  const range = html("p", { class: "note" });
  view.watch((): void => {
    const { least, most, unit } = scales[choice.selectedIndex];
    const amount = (value: number): string => `${Number(value.toFixed(1))}${unit}`;
    range.textContent = `Each dot is a packet. A row runs from ${amount(least)} at its bottom to ${amount(most)} at its top.`;
  });
  return card("signals", "Signal quality", [choice], lanes.element, range);
}
