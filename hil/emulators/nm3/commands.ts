/** Firmware generations, oldest first. Each knows the commands of those before it. */
export const RELEASES = ["old", "1.1.0", "1.2.0", "1.3.0", "1.6.0"] as const;
export type Release = (typeof RELEASES)[number];

export interface Command {
  /** The letters after `$`. */
  name: string;
  address: number;
  /** One character a byte. */
  data: string;
  /** Length of the command, `$` included. */
  length: number;
}

interface Shape {
  since: Release;
  address?: true;
  data?: true;
}

// Which release first had $D, $F, $H, $R, $W, $Z and $XF is unknown. Only 1.6.0 is known to have them.
const SHAPES: Record<string, Shape> = {
  "?": { since: "old" },
  A: { since: "old", address: true },
  B: { since: "old", data: true },
  U: { since: "old", address: true, data: true },
  M: { since: "old", address: true, data: true },
  E: { since: "old", address: true, data: true },
  P: { since: "old", address: true },
  T: { since: "old", address: true },
  V: { since: "old", address: true },
  Q: { since: "old" },
  N: { since: "1.1.0" },
  S: { since: "1.1.0" },
  XQE: { since: "1.1.0" },
  XQD: { since: "1.1.0" },
  CM: { since: "1.2.0", address: true },
  CC: { since: "1.2.0", address: true },
  XTE: { since: "1.3.0" },
  XTD: { since: "1.3.0" },
  XTC: { since: "1.3.0" },
  XTG: { since: "1.3.0" },
  XFE: { since: "1.6.0" },
  XFD: { since: "1.6.0" },
  D: { since: "1.6.0" },
  F: { since: "1.6.0" },
  H: { since: "1.6.0" },
  R: { since: "1.6.0" },
  W: { since: "1.6.0" },
  Z: { since: "1.6.0" },
};

export function atLeast(release: Release, since: Release): boolean {
  return RELEASES.indexOf(release) >= RELEASES.indexOf(since);
}

export function commandNames(release: Release): string[] {
  return Object.keys(SHAPES).filter((name: string): boolean => atLeast(release, SHAPES[name].since));
}

function readNumber(text: string, at: number, digits: number): number | "partial" | "invalid" {
  const field = text.slice(at, at + digits);
  if (!/^\d*$/.test(field)) return "invalid";
  return field.length < digits ? "partial" : Number(field);
}

/** Reads the command at the start of `text`, which begins with `$`. There is no terminator: the fields end it. */
export function readCommand(text: string, known: readonly string[]): Command | "partial" | "invalid" {
  const name = known.find((each: string): boolean => text.startsWith(each, 1));
  if (name === undefined) return known.some((each) => each.startsWith(text.slice(1))) ? "partial" : "invalid";
  const command: Command = { name, address: -1, data: "", length: 1 + name.length };
  if (SHAPES[name].address) {
    const address = readNumber(text, command.length, 3);
    if (typeof address === "string") return address;
    if (address > 255) return "invalid";
    command.address = address;
    command.length += 3;
  }
  if (SHAPES[name].data) {
    const count = readNumber(text, command.length, 2);
    if (typeof count === "string") return count;
    if (count < 2 || count > 64) return "invalid";
    command.length += 2 + count;
    if (text.length < command.length) return "partial";
    command.data = text.slice(command.length - count, command.length);
  }
  return command;
}
