import { toText } from "./latin1.js";

export type Fields = Record<string, unknown>;

const MAX_LINE_LENGTH = 16_384;

export function fieldsOf(value: unknown): Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value) ? (value as Fields) : {};
}

/** Cuts host input into lines at CR or LF. `fields` is null for a line that is not JSON. */
export class JsonLines {
  private line = "";

  constructor(private readonly onLine: (fields: Fields | null, line: string) => void) {}

  push(bytes: Uint8Array): void {
    const lines = (this.line + toText(bytes)).split(/[\r\n]/);
    this.line = (lines.pop() ?? "").slice(0, MAX_LINE_LENGTH);
    for (const line of lines.filter((each) => each !== "")) this.onLine(parse(line), line);
  }
}

function parse(line: string): Fields | null {
  try {
    return fieldsOf(JSON.parse(line));
  } catch {
    return null;
  }
}
