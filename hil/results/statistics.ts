/** A mean with its 95 % confidence interval. The ends are null for a single sample. */
export interface Estimate {
  mean: number;
  low: number | null;
  high: number | null;
}

/** Student's t, two-sided at 95 %, for 1 to 9 degrees of freedom. */
const T_95 = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262];

/** Beyond the table, the Cornish-Fisher series is right to three figures. */
function studentT(freedom: number): number {
  return T_95[freedom - 1] ?? 1.96 + 2.3724 / freedom + 2.8227 / freedom ** 2 + 2.556 / freedom ** 3;
}

export function total(values: readonly number[]): number {
  return values.reduce((sum: number, value: number): number => sum + value, 0);
}

export function standardDeviation(samples: readonly number[]): number {
  const mean = total(samples) / samples.length;
  return Math.sqrt(total(samples.map((sample: number): number => (sample - mean) ** 2)) / (samples.length - 1));
}

/** Runs with nothing to measure are left out. Null if none remains. */
export function estimate(measured: readonly (number | null)[]): Estimate | null {
  const samples = measured.filter((sample): sample is number => sample !== null && Number.isFinite(sample));
  if (samples.length === 0) return null;
  const mean = total(samples) / samples.length;
  if (samples.length === 1) return { mean, low: null, high: null };
  const margin = (studentT(samples.length - 1) * standardDeviation(samples)) / Math.sqrt(samples.length);
  return { mean, low: mean - margin, high: mean + margin };
}

/** The geometric mean of paired ratios. Pairs share their traffic, which narrows the interval. */
export function estimateRatio(values: readonly (number | null)[], bases: readonly (number | null)[]): Estimate | null {
  const logs = estimate(values.map((value, index) => Math.log((value ?? 0) / (bases[index] ?? 0))));
  if (logs === null) return null;
  const back = (log: number | null): number | null => (log === null ? null : Math.exp(log));
  return { mean: Math.exp(logs.mean), low: back(logs.low), high: back(logs.high) };
}
