import type { Signal } from "../modem.js";

type Figures = { [Name in keyof Signal]?: Signal[Name] | null };

/** Leaves out the figures that the modem did not give. */
export function signalOf(figures: Figures): Signal {
  return Object.fromEntries(Object.entries(figures).filter(([, value]) => value !== null && value !== undefined));
}

/** To three decimals, which is finer than any modem measures. */
export function rounded(value: number): number {
  return Math.round(value * 1000) / 1000 + 0;
}
