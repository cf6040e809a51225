/** What a logger put ahead of the bytes on a line. */
export interface Prefix {
  length: number;
  /** Up to the first character after the time: all that a logger adds where it breaks a line inside a message. */
  stampLength: number;
  time: string;
  fromHost: boolean;
}

const DATE = String.raw`(?:\d{1,4}[-/.](?:\d\d?|[A-Za-z]{3})[-/.]\d{1,4},?|\d{8}|(?:[A-Z][a-z]{2} +){1,2}\d\d?)[T _]`;
const CLOCK = String.raw`\d\d?:\d\d:\d\d(?:[.,:]\d{1,9})?(?: ?[AP]M)?(?:Z| UTC| ?[+-]\d\d:?\d\d)?`;
const SECONDS = String.raw`\d{8}T\d{6}(?:\.\d+)?Z?|\d{1,13}\.\d{1,9}|\d{10,19}`;
const TIME = `(?:${DATE})?${CLOCK}|${SECONDS}`;

/** A time, bare or in brackets, perhaps after a program's name, a level in brackets or the ahoi shell's `RX@`. */
const STAMP = new RegExp(
  String.raw`^"?(?:[a-z][\w.-]* (?=\[))?(?:\[[A-Za-z ]+\] ?)?(?:([RT]X)@)?` +
    String.raw`(?:[[(] *(${TIME}|\d+) *[\])] ?|(${TIME})"?(?:: |[ \t,;:|>]))`,
);

/** Tags in brackets, arrows, and a word for the direction. `[*]` belongs to an EvoLogics reply. */
const LABELS =
  /^(?:[ \t,;:|"]|-?>+|<+-?|- |\[\w[^\]]{0,40}\]|\{\w[^}]{0,40}\}|(?:modem|host|[rt]x|info|debug)\b){0,40}/i;

export function readPrefix(line: string): Prefix | null {
  const stamp = STAMP.exec(line.slice(0, 120));
  if (stamp === null) return null;
  const stampLength = stamp[0].length;
  const labels = LABELS.exec(line.slice(stampLength))?.[0] ?? "";
  const fromHost = stamp[1] === "TX" || /\b(host|tx)\b/i.test(labels);
  return { length: stampLength + labels.length, stampLength, time: stamp[2] ?? stamp[3], fromHost };
}
