import { bytesOf, type Parser, type ParserOptions, type ParserSink } from "../core/parser.js";
import { endingAt, matchAt, type Scan, Scanner } from "../core/scanner.js";

interface Suffixes {
  quality?: number;
  /** Speed as a share of the speed of sound, times 100,000. Positive when moving apart. */
  doppler?: number;
  timestampTicks?: number;
}

export type Nm3Message =
  | ({ type: "frame"; bytes: Uint8Array; from: number | null } & Suffixes)
  | { type: "status"; address: number; supplyVolts: number; firmware?: string; built?: string }
  | { type: "address"; address: number }
  /** `command` is the letter or letters after the `$`. */
  | { type: "accepted"; command: string; to?: number; length?: number }
  | { type: "range"; from: number; ticks: number; travelMs: number }
  | { type: "timeout" }
  | { type: "error" }
  /** Null if the last packet failed to decode. */
  | { type: "corrections"; corrected: number | null }
  | { type: "noise-level"; rms: number; peakToPeak: number; magnitude: number }
  | { type: "setting"; name: string; enabled: boolean; timestampTicks?: number }
  | { type: "beacon"; from: number | null; timestampTicks?: number }
  | { type: "identity"; id: string }
  | { type: "samples"; kind: "spectrum" | "channel"; count: number };

export const MAX_PAYLOAD_BYTES = 64;
/** Half a tick of the 16 kHz clock that times the round trip. */
const ONE_WAY_MS_PER_TICK = 1 / 32;
const MAX_SAMPLES = 4096;
const SETTINGS: Record<string, string> = { Q: "quality", T: "timer", F: "transmit-flag" };

const RECEPTION = /#(?:B(\d{3})|U)(\d\d)/y;
const SAMPLES = /#(S|C[MC]\d{3}T\d{5}L)(\d{5})/y;
const SUFFIX = /[A-Z\d+-]{0,48}/y;
/** Printable, and without the two characters that start a line. */
const LINE = /[#$][ !"%-~]{0,100}/y;

function optional<Key extends string>(key: Key, digits: string | undefined): { [key in Key]?: number } {
  return digits === undefined ? {} : ({ [key]: Number(digits) + 0 } as { [key in Key]: number });
}

const LINES: [RegExp, (fields: string[]) => Nm3Message][] = [
  [/^\$(B)()(\d\d)$/, ([command, , length]) => ({ type: "accepted", command, length: Number(length) })],
  [
    /^\$([UME])(\d{3})(\d\d)$/,
    ([command, to, length]) => ({ type: "accepted", command, to: Number(to), length: Number(length) }),
  ],
  [/^\$([PTV]|C[MC])(\d{3})$/, ([command, to]) => ({ type: "accepted", command, to: Number(to) })],
  [/^\$([NSFRZW])$/, ([command]) => ({ type: "accepted", command })],
  [
    /^#A(\d{3})V(\d{4,5})(?:R(\d[\da-z.+-]*)(?:B([\dT:-]+))?(?:[A-Z,; ].*)?)?$/,
    ([address, supply, release, built]) => ({
      type: "status",
      address: Number(address),
      supplyVolts: Math.round((Number(supply) * 15_000) / 65_536) / 1000,
      ...(release === undefined ? {} : { firmware: release.replace(/\b0+(?=\d)/g, "") }),
      ...(built === undefined ? {} : { built }),
    }),
  ],
  [/^#A(\d{3})$/, ([address]) => ({ type: "address", address: Number(address) })],
  [
    /^#R(\d{3})T(\d{5})$/,
    ([from, ticks]) => ({
      type: "range",
      from: Number(from),
      ticks: Number(ticks),
      travelMs: Number(ticks) * ONE_WAY_MS_PER_TICK,
    }),
  ],
  // The designer's simulators print a zero for the letter O.
  [/^#T[O0]$/, () => ({ type: "timeout" })],
  [/^\$C([\d-])$/, ([count]) => ({ type: "corrections", corrected: count === "-" ? null : Number(count) })],
  [
    /^#NR(\d{6})P(\d{6})M(\d{6})$/,
    ([rms, peak, mean]) => ({
      type: "noise-level",
      rms: Number(rms),
      peakToPeak: Number(peak),
      magnitude: Number(mean),
    }),
  ],
  [
    /^#X([QTF])([ED])(\d{14})?$/,
    ([name, state, ticks]) => ({
      type: "setting",
      name: SETTINGS[name],
      enabled: state === "E",
      ...optional("timestampTicks", ticks),
    }),
  ],
  [
    /^#F(?:(\d{3})(?:T(\d{14}))?)?$/,
    ([from, ticks]) => ({ type: "beacon", from: from ? Number(from) : null, ...optional("timestampTicks", ticks) }),
  ],
  [/^#DID:(0x[\dA-Fa-f]{20})-A8:.*$/, ([id]) => ({ type: "identity", id })],
];

function readLine(line: string): Nm3Message | null {
  for (const [pattern, build] of LINES) {
    const match = pattern.exec(line);
    if (match) return build(match.slice(1));
  }
  return null;
}

/** Any subset in any order. The timestamp has 10 digits on some builds of 2020. Unknown ones are skipped. */
function readSuffixes(text: string): Suffixes | null {
  if (!/^(Q\d\d|D[+-]\d{3}|T\d{10}(\d{4})?|[A-CE-PRSU-Z][+-]?\d{2,14})*$/.test(text)) return null;
  return {
    ...optional("quality", /Q(\d+)/.exec(text)?.[1]),
    ...optional("doppler", /D(.\d+)/.exec(text)?.[1]),
    ...optional("timestampTicks", /T(\d+)/.exec(text)?.[1]),
  };
}

function scanReception(text: string, header: RegExpExecArray, log: boolean): Scan<Nm3Message> {
  const length = Number(header[2]);
  const start = header.index + header[0].length;
  if (length < 1 || length > MAX_PAYLOAD_BYTES) return null;
  if (text.length < start + length) return "more";
  const suffix = matchAt(SUFFIX, text, start + length)?.[0] ?? "";
  const suffixes = readSuffixes(suffix);
  const bytes = bytesOf(text.slice(start, start + length));
  const from = header[1] === undefined ? null : Number(header[1]);
  return endingAt(text, start + length + suffix.length, log, suffixes && { type: "frame", bytes, from, ...suffixes });
}

function scan(text: string, at: number, before: string, log: boolean): Scan<Nm3Message> {
  // The error reply has no prefix, so it counts only where it cannot be the tail of a cut line.
  if (text[at] === "E") return /[!-~]/.test(before) ? null : endingAt(text, at + 1, log, { type: "error" });
  if (text[at] !== "#" && text[at] !== "$") return null;
  const reception = matchAt(RECEPTION, text, at);
  if (reception) return scanReception(text, reception, log);
  const samples = matchAt(SAMPLES, text, at);
  if (samples) {
    const count = Number(samples[2]);
    const kind = samples[1] === "S" ? "spectrum" : "channel";
    const end = at + samples[0].length + 2 * count;
    return count > MAX_SAMPLES ? null : endingAt(text, end, log, { type: "samples", kind, count });
  }
  const line = matchAt(LINE, text, at)?.[0] ?? "";
  return endingAt(text, at + line.length, log, at + line.length < text.length ? readLine(line.trimEnd()) : null);
}

export function mayBeCut(message: Nm3Message): boolean {
  return message.type === "status" ? (message.built ?? "").length < 19 : ["address", "beacon"].includes(message.type);
}

/** Payloads are raw bytes, so input is framed by its length fields and never split at line ends. */
export function createParser(sink: ParserSink<Nm3Message>, { log = false }: ParserOptions = {}): Parser {
  return new Scanner((text, at, before) => scan(text, at, before, log), sink);
}
