import { type Scale, ValueFault, wrongValue } from "./coder.js";

// The order of each operation here is the DCCL library's. An equal formula can round otherwise and change the bits.

export interface Range {
  min: number;
  max: number;
  step: number;
}

export interface IntegerType {
  bits: 32 | 64;
  signed: boolean;
}

const DAY_S = 86_400;

/** `10 ** -5` is one bit away from what C gives. */
export function powerOfTen(exponent: number): number {
  return Number(`1e${exponent}`);
}

export function roundToStep(value: number, step: number): number {
  return step >= 1 ? Math.floor(value / step + 0.5) * step : Math.floor(value * (1 / step) + 0.5) / (1 / step);
}

const toSteps = (span: number, step: number): number => (step >= 1 ? span / step : span * (1 / step));
const fromSteps = (steps: number, step: number): number => (step >= 1 ? steps * step : steps / (1 / step));
const countOf = ({ min, max, step }: Range): number => (max - min) / step + 1;

function rangeText({ min, max, step }: Range): string {
  return `from ${min} to ${max}${step === 1 ? "" : ` in steps of ${step}`}`;
}

/** The shortest decimal that is the same `float`: 12.3 for 12.300000190734863. */
export function shortFloat(value: number): number {
  for (let digits = 1; digits < 10; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

export function realScale(range: Range, type: "float" | "double"): Scale {
  const { min, max, step } = range;
  const narrow = type === "float" ? Math.fround : Number;
  const round = (value: number): number => narrow(roundToStep(narrow(value), step));
  const inRange = (value: number): boolean => value >= min && value <= max;
  // Rounding can push a bound past itself, as with 3.2 in a float. The library then refuses it, yet reads its code.
  const bounds = [min, max].filter((bound) => Math.abs(round(bound) - bound) < step / 100).map(round);
  const takes = `a number ${rangeText(range)}`;
  return {
    count: countOf(range),
    takes,
    form: [type, min, max, step],
    toCode(given: unknown): number {
      const long = typeof given === "bigint" || (typeof given === "string" && /^-?\d{16,}$/.test(given));
      const value = long ? Number(given) : given;
      if (typeof value !== "number") throw wrongValue(given, takes);
      const rounded = round(value);
      if (!inRange(rounded) && !inRange(value) && !bounds.includes(rounded)) throw wrongValue(given, takes);
      return Math.floor(narrow(toSteps(narrow(rounded - round(min)), step)) + 0.5);
    },
    fromCode(code: number): number {
      const value = round(narrow(fromSteps(narrow(code), step)) + round(min));
      return type === "float" ? shortFloat(value) : value;
    },
  };
}

function wholeNumber(value: unknown): bigint | null {
  if (typeof value === "bigint") return value;
  if (typeof value === "string") return /^-?\d{1,20}$/.test(value) ? BigInt(value) : null;
  return Number.isInteger(value) ? BigInt(value as number) : null;
}

/** A number where that is exact, and otherwise decimal text. */
export function exactInteger(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

export function integerScale(range: Range, { bits, signed }: IntegerType): Scale {
  const { min, max, step } = range;
  const wrap = (value: bigint): bigint => (signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value));
  // A negative value always goes toward zero.
  const round = (value: bigint): bigint => {
    if (!Number.isInteger(step)) return value;
    const rest = value % BigInt(step);
    return value - rest + (rest >= step / 2 ? BigInt(step) : 0n);
  };
  const inRange = (value: bigint): boolean => value >= min && value <= max;
  const lowest = round(BigInt(Math.trunc(min)));
  const takes = `a whole number ${rangeText({ ...range, step: Math.max(1, step) })}`;
  return {
    count: countOf(range),
    takes,
    form: ["integer", min, max, step],
    toCode(given: unknown): number {
      const value = wholeNumber(given);
      if (value === null) throw wrongValue(given, takes);
      const rounded = round(value);
      if (!(inRange(rounded) || inRange(value)) || wrap(rounded) !== rounded) throw wrongValue(given, takes);
      return Math.trunc(toSteps(Number(rounded - lowest), step));
    },
    fromCode(code: number): number | string {
      // The library can set a stray 33rd bit in a wide int32.
      const steps = bits === 32 && step >= 1 ? code % 2 ** 32 : code;
      return exactInteger(wrap(round(BigInt(Math.trunc(fromSteps(steps, step))) + lowest)));
    },
  };
}

export interface TimeOptions {
  /** Integer fields count microseconds, and doubles seconds. */
  micros: boolean;
  days: number;
  /** In the field's own unit. */
  precision: number | undefined;
  /** In seconds. It counts only without `precision`. */
  resolution: number | undefined;
}

/** Only the time within a period of `days` travels. The reader takes the period that puts it nearest to `now`. */
export function timeScale({ micros, days, precision, resolution = 1 }: TimeOptions): Scale {
  const periodS = days * DAY_S;
  const [unitDigits, perSecond] = micros ? [6, 1e6] : [0, 1];
  const step = precision === undefined ? resolution : powerOfTen(-precision - unitDigits);
  const digits = precision ?? -unitDigits;
  const inPeriod = realScale({ min: 0, max: periodS, step }, "double");
  const takes = `a Unix time in ${micros ? "microseconds" : "seconds"}`;
  const secondsOf = (code: number, now: number): number => {
    const timeS = inPeriod.fromCode(code, now) as number;
    const nowS = Math.floor(now) % periodS;
    const shift = timeS - nowS > periodS / 2 ? -1 : Number(nowS - timeS > periodS / 2);
    return Math.floor(now) - nowS + shift * periodS + timeS;
  };
  return {
    count: inPeriod.count,
    takes: `${takes}, kept to ${step} s`,
    form: ["time", perSecond, periodS, step],
    toCode(given: unknown, now: number | undefined): number {
      const value = typeof given === "number" ? given : Number(wholeNumber(given) ?? Number.NaN);
      if (!(value >= 0 && value < Number.POSITIVE_INFINITY)) throw wrongValue(given, takes);
      const code = inPeriod.toCode((value / perSecond) % periodS, now);
      if (now !== undefined && Math.abs(secondsOf(code, now) - value / perSecond) > periodS / 2) {
        const cure = `give ${takes}, set the clock, or raise num_days`;
        throw new ValueFault(`is ${value}, too far from the clock or other times to get the right date; ${cure}`);
      }
      return code;
    },
    fromCode(code: number, now: number): number {
      const value = perSecond * secondsOf(code, now);
      if (!micros) return Math.floor(value * powerOfTen(digits) + 0.5) / powerOfTen(digits);
      const unit = powerOfTen(Math.max(0, -digits));
      const rest = Math.trunc(value) % unit;
      return Math.trunc(value) - rest + (rest >= unit / 2 ? unit : 0);
    },
  };
}
